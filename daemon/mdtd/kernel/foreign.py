"""Reading the routes that other programs keep in the main table."""

from collections.abc import Iterable
from contextlib import closing

from mdtd.kernel import objects
from mdtd.kernel.netlink import Netlink
from mdtd.kernel.objects import FoundRoute
from mdtd.net.family import Family
from mdtd.net.prefix import Prefix
from mdtd.net.routes import ForeignRoute

_HAND_MADE = (objects.PROTOCOL_BOOT, objects.PROTOCOL_STATIC)
_DISCARDING = (objects.BLACKHOLE, objects.UNREACHABLE, objects.PROHIBIT)  # these anchor aggregates


def read_foreign_routes(family: Family, own_protocol: int) -> dict[Prefix, ForeignRoute]:
    with closing(Netlink()) as kernel:
        objects.await_writers(kernel, family, own_protocol)
        found = objects.dump_routes(kernel, family, objects.MAIN_TABLE, but_not=own_protocol)
    return in_force(found)


def in_force(found_routes: Iterable[FoundRoute]) -> dict[Prefix, ForeignRoute]:
    """For each prefix, the route that the kernel prefers.

    At equal metrics the kernel prefers the first, and a dump has them in that order.
    """
    best: dict[Prefix, ForeignRoute] = {}
    shared: dict[ForeignRoute, ForeignRoute] = {}
    for found in found_routes:
        route, known = found.route, best.get(found.prefix)
        if not found.dead and (known is None or route.metric < known.metric):
            discards = route.type in _DISCARDING
            this = ForeignRoute(
                route.metric,
                found.protocol == objects.PROTOCOL_KERNEL,
                found.protocol in _HAND_MADE,
                found.usable,
                discards,
                discards or route.type == objects.UNICAST,
                found.gateways,
            )
            best[found.prefix] = shared.setdefault(this, this)
    return best
