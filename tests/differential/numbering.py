"""A network is described, modelled and walked in IPv4 numbers, whichever family it runs.

In IPv6, A.B.C.D stands for fd00:A:B:C::D, which keeps prefixes inside each other as they were.
"""

from mdtd.lab.plan import Attachment
from mdtd.net.family import IPV4, IPV6, format_address, parse_address
from mdtd.net.identifiers import dotted
from mdtd.net.prefix import Prefix
from tests.support.kernel_walk import Kernel

_LENGTHS = {0: 0, 16: 48, 24: 64, 32: 128}
_PLANNED_LENGTHS = {real: planned for planned, real in _LENGTHS.items()}
_ALL = Prefix.parse("fd00::/16")


def real(planned, family):
    """An address or a prefix as routers of the family have it. The address 0 stands for none."""
    if family is IPV4 or not planned:
        return planned
    if isinstance(planned, Prefix):
        return Prefix.around(real(planned.network, family) or IPV6.zero, _LENGTHS[planned.length])
    return IPV6.parse("fd00:{}:{}:{}::{}".format(*IPV4.pack(planned)))


def spelled(address, family):
    return format_address(real(address, family))


def mac(address):
    return "02:00:" + IPV4.pack(address).hex(":")


def link_local(address):
    """Of the port that has this address."""
    return IPV6.parse(Attachment("", "", 0, "", "", mac=mac(address)).link_local)


def planned(value):
    """The reverse of `real` and of `link_local`."""
    if isinstance(value, Prefix):
        length = value.length if value.family is IPV4 else _PLANNED_LENGTHS[value.length]
        return Prefix(planned(value.network), length)
    if value < IPV6.zero:
        return value
    data = IPV6.pack(value)
    if Prefix.host(value).link_local:
        return IPV4.unpack(data[10:11] + data[13:])
    return IPV4.unpack(bytes(int(data[at : at + 2].hex()) for at in (2, 4, 6, 14)))


def planned_kernel(kernel, network):
    """Without the link-local and multicast routes."""
    if network.family is IPV4:
        return kernel

    def hop(each):
        if not each.get("gateway"):
            return each
        gateway = dotted(planned(parse_address(each["gateway"])))
        if gateway in network.owner:  # a link-local address means nothing without its device
            assert each["dev"] == network.owner[gateway][1].device, each
        return each | {"gateway": gateway}

    routes = [
        route
        | {"dst": str(planned(prefix)), "nexthops": [*map(hop, route.get("nexthops", [route]))]}
        for route in kernel.routes
        for prefix in [Prefix.parse(route["dst"])]
        if _ALL.covers(prefix.network) or not prefix.length
    ]
    return Kernel(kernel.rules, routes)
