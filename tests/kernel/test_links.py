"""Our reading of devices and addresses, against pyroute2's."""

import asyncio
import socket
from ipaddress import ip_interface

import pytest
from pyroute2 import IPRoute
from pyroute2.netlink.rtnl.ifinfmsg import ifinfmsg

from mdtd.kernel.devices import read_devices
from mdtd.kernel.objects.links import LinkNews, decode_link
from mdtd.net.family import format_address
from tests.support.labs import same
from tests.support.own_kernel import in_own_kernel, ip

NAME, MTU = ("IFLA_IFNAME", "red"), ("IFLA_MTU", 1400)


def written(*attributes, family=socket.AF_UNSPEC):
    message = ifinfmsg()
    message.update(family=family, index=7, flags=0x41, attrs=[*attributes])
    message.encode()
    return bytes(message.data[16:])


def of_kind(kind, *data):
    attributes = [("IFLA_INFO_KIND", kind), ("IFLA_INFO_DATA", {"attrs": [*data]})]
    return "IFLA_LINKINFO", {"attrs": attributes}


@pytest.mark.parametrize(
    ("attribute", "master", "table"),
    [
        (of_kind("vrf", ("IFLA_VRF_TABLE", 70_000)), 0, 70_000),
        (of_kind("vlan", ("IFLA_VLAN_ID", 5)), 0, 0),  # which has the same number
        (("IFLA_MASTER", 3), 3, 0),
    ],
)
def test_only_a_vrf_has_a_table(attribute, master, table):
    expected = LinkNews(7, "red", 0x41, 1400, master, table)
    assert decode_link(written(NAME, MTU, attribute)) == expected


def test_news_from_a_bridge_or_a_radio_is_not_about_the_device():
    assert decode_link(written(NAME, MTU, family=socket.AF_BRIDGE)) is None
    assert decode_link(written(NAME)) is None


@in_own_kernel
def test_a_real_kernel_is_read_alike():
    ip(
        "link set d1 mtu 9000",
        "address add 192.0.2.1 peer 198.51.100.0/24 dev d0",
        "address add 2001:db8::1/48 dev d1 nodad",
        "address add 2001:db8:1::1 peer 2001:db8:2::1/128 dev d2 nodad",
    )
    devices = asyncio.run(read_devices()).values()
    with IPRoute() as kernel:
        links = {(e["index"], e.get("ifname"), e.get("mtu")) for e in kernel.get_links()}
        addresses = {
            (each["index"], each.get("local") or peer, str(ip_interface((peer, length)).network))
            for each in kernel.get_addr()
            for peer, length in [(each.get("address"), each["prefixlen"])]
            if not peer.startswith("fe80")  # these may still be tentative
        }
    same({(each.ifindex, each.name, each.mtu) for each in devices}, links)
    ours = {
        (d.ifindex, format_address(e.local), str(e.subnet)) for d in devices for e in d.addresses
    }
    same({each for each in ours if not each[1].startswith("fe80")}, addresses)
    assert len(addresses) > 5
