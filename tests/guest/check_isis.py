"""IS-IS in the unit's sandbox, on the devices that only Debian's kernel has."""

import json

from tests.guest import kernel
from tests.guest.machine import eventually
from tests.guest.network import interface, passive
from tests.support.labs import same

WIRING = """
ip netns add peer
ip link add under up type veth peer name under netns peer
side() {
    local ip="ip $1" us=$2 them=$3
    $ip link set lo up; $ip link set under up
    $ip address add 10.255.0.$us/32 dev lo
    $ip address add 192.0.2.$us/24 dev under
    $ip link add tagged link under up type vlan id 7
    $ip address add 10.0.1.$us/24 dev tagged
    $ip link add tunnel up type gre local 192.0.2.$us remote 192.0.2.$them
    $ip address add 10.0.2.$us/24 dev tunnel
    $ip link add wg up type wireguard
    $ip address add 10.0.3.$us/24 dev wg
}
side "" 1 2
side "-n peer" 2 1
"""


def config(number, devices):
    entries = "".join([*(interface(each, more="") for each in devices), passive("lo")])
    entries = entries.replace("[[interface]]\n", '[[interface]]\nprotocols = ["isis"]\n')
    isis = f'net = "49.0001.0000.0000.000{number}.00"\nhostname = "r{number}"\nfamilies = ["ipv4"]'
    return f"[isis]\n{isis}\n{entries}"


def test_isis_on_a_vlan_and_in_gre(guest, service):
    guest.run(WIRING)
    guest.write("/run/peer.toml", 'socket = "/run/peer.sock"\n' + config(2, ["tagged", "tunnel"]))
    guest.run("systemd-run --unit peer-isis ip netns exec peer mdtd run -c /run/peer.toml")
    service.configure(config(1, ["under", "tagged", "tunnel", "wg"]))
    service.systemctl("start")

    def gateways():
        (route,) = json.loads(guest.run("ip -json route show 10.255.0.2"))
        return {each["gateway"] for each in route["nexthops"]}

    eventually(lambda: same(gateways(), {"10.0.1.2", "10.0.2.2"}))
    rows = {each["name"]: each for each in service.show("interfaces")}
    assert (rows["tagged"]["network"], rows["tunnel"]["network"]) == ("broadcast", "point-to-point")
    assert (rows["under"]["neighbors"], rows["under"]["drops"]) == (0, {})  # the VLAN's are not its
    assert "carries only IP" in rows["wg"]["problems"][0]
    service.restart_in_place()
    assert "the database is complete" in service.journal() and len(gateways()) == 2
    service.systemctl("stop")
    assert kernel.is_clean(guest)
