"""Dual stack, in the unit's sandbox and on Debian's kernel."""

import pytest

from tests.guest import kernel
from tests.guest.machine import eventually
from tests.guest.network import Network
from tests.guest.service import Service
from tests.support.labs import same

LOOPBACKS6 = {"guest": "fd00::1", "a": "fd00::2", "b": "fd00::3", "d": "fd00::4"}


class DualStack(Network):
    """Its probes are IPv6. The routers' links have only link-local IPv6 addresses."""

    target, via = LOOPBACKS6["d"], ("fe80::a", "fe80::b")

    def config(self, more="", bfd=False):
        entry = "[[interface]]\n"
        return (
            super().config(more, bfd).replace(entry, entry + 'protocols = ["ospfv2", "ospfv3"]\n')
        )

    def wire(self):
        super().wire()
        self.ip(
            None,
            f"address replace {LOOPBACKS6['guest']}/128 dev {self.vrf or 'lo'} nodad",
            f"address add fd09::1/64 dev {self.lan} nodad",
        )
        self.ip("host", "address add fd09::2/64 dev guest nodad", "route add ::/0 via fd09::1")
        for node in "abd":
            self.ip(node, f"address add {LOOPBACKS6[node]}/128 dev lo")
            self.run(node, "sysctl net.ipv6.conf.all.forwarding=1")
        for node, address in zip("ab", self.via, strict=True):
            self.run(node, "ip -6 address flush dev guest")
            self.ip(node, f"address add {address}/64 dev guest")

    def bird_protocols(self, node, links):
        return f"""
            {super().bird_protocols(node, links)}
            protocol kernel {{ ipv6 {{ export all; }}; }}
            protocol ospf v3 {{ area 0 {{ stubnet {LOOPBACKS6[node]}/128; {links} }}; }}
        """


@pytest.mark.parametrize("form", ["groups", "classic"])
@pytest.mark.parametrize("vrf", [None, "red"])
def test_both_families_split_restart_and_fail_over(guest, vrf, form):
    place = (guest, vrf, 10) if vrf else (guest,)
    ipv6, ipv4, service = DualStack(*place).build(), Network(*place), Service(guest)
    settings = f'[kernel]\nroute_form = "{form}"\nsource = ["{LOOPBACKS6["guest"]}"]\n'
    service.configure(ipv6.config(settings + f'vrf = "{vrf}"' * bool(vrf), bfd=True))
    service.systemctl("start")
    for network in ipv6, ipv4:
        network.wait_for_split()
    service.wait_for_bfd()
    assert len(service.show("neighbors")) == 4
    assert any("VRF" in each for each in service.show("status")["warnings"]) == bool(vrf)

    with ipv6.losing_nothing():
        service.restart_in_place(neighbors=4)

    service.wait_for_bfd()
    ipv6.run("a", "tc qdisc add dev guest root pfifo limit 0")  # the carrier stays
    for network in ipv6, ipv4:
        eventually(lambda each=network: same(list(each.weights()), [each.via[1]]))
        eventually(lambda each=network: same(list(each.send()), ["b"]))
    assert [each for each in service.journal().splitlines() if "fe80::a" in each and "BFD" in each]

    service.systemctl("stop")
    assert kernel.is_clean(guest)
