"""Cutting a failing network down to one that a person can follow."""

from dataclasses import replace

from tests.differential.network import HOST


def shrink(network, fails):
    """No single step of `_simpler` leaves the result failing."""
    while smaller := next(filter(fails, _simpler(network)), None):
        network = smaller
    return network


def _simpler(network):
    for router in network.routers:
        yield _without(network, router.number)
    for field in ("subnets", "statics", "ranges"):
        parts = getattr(network, field)
        for at in range(len(parts)):
            yield _tidy(replace(network, **{field: parts[:at] + parts[at + 1 :]}))
    for at, router in enumerate(network.routers):
        own = {bool(each.prefix.length) for each in network.statics if each.router == router.number}
        changes = [{"depth": None, "denies": ()}, {"denies": router.denies[1:]}]
        changes += [{"denies": router.denies[:-1]}, {"depth": router.depth and router.depth - 1}]
        changes += [{"overloaded": False}, {"algorithm": "mdt"}, {"lacks": None}]
        changes += [{"redistributes": None}] * (True not in own)
        changes += [{"default": None, "always": False}] * (False not in own)
        yield from _changed(network, "routers", at, changes)
    for at in range(len(network.subnets)):
        yield from _changed(network, "subnets", at, [{"failed": ()}])


def _changed(network, field, at, changes):
    parts = getattr(network, field)
    for new in (parts[at]._replace(**each) for each in changes):
        if new != parts[at]:
            yield replace(network, **{field: (*parts[:at], new, *parts[at + 1 :])})


def _without(network, router):
    subnets = (
        each._replace(costs=tuple(port for port in each.costs if port[0] != router))
        for each in network.subnets
    )
    return _tidy(
        replace(
            network,
            routers=tuple(each for each in network.routers if each.number != router),
            subnets=tuple(e for e in subnets if len(e.costs) > (e.kind == "point-to-point")),
        )
    )


def _tidy(network):
    """Without the static routes and ranges that have lost their footing."""

    def stands(static):
        if isinstance(static.target, str):
            return static.router in network.router
        subnet, far_end = static.target
        members = dict(network.subnet[subnet].costs) if subnet in network.subnet else {}
        return static.router in members and far_end in (*members, HOST)

    ranges = (each for each in network.ranges if each.area in network.areas_of.get(each.router, ()))
    return replace(network, statics=tuple(filter(stands, network.statics)), ranges=tuple(ranges))
