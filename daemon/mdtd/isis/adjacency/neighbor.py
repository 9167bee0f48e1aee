"""A router whose hellos we hear."""

from collections.abc import Callable

from mdtd.base.clock import Clock, Timer
from mdtd.isis.wire.content import RestartFlag, State
from mdtd.isis.wire.pdus import Hello
from mdtd.net.devices import Device, Gateway
from mdtd.net.family import IPV4, Family, family_of
from mdtd.net.prefix import Prefix, is_scoped


class Neighbor:
    def __init__(
        self, clock: Clock, mac: int, hello: Hello, expired: Callable[["Neighbor"], None]
    ) -> None:
        self.mac, self.hello = mac, hello
        self.state, self.since = State.DOWN, clock.now
        self.heard = 0.0  # when, outside a restart
        self.hold_timer = Timer(clock, lambda: expired(self))

    @property
    def system_id(self) -> int:
        return self.hello.sender

    @property
    def restarting(self) -> bool:
        """Its kernel forwards, but its daemon is away or does not know the network yet."""
        return self.hello.says(RestartFlag.REQUEST | RestartFlag.PLANNED)


def link_addresses(device: Device, family: Family) -> list[int]:
    """Those by which the neighbours can route to us (RFC 1195, and RFC 5308, section 3)."""
    own = (each.local for each in device.addresses if each.subnet.family is family)
    return [*dict.fromkeys(each for each in own if family is IPV4 or is_scoped(each))]


def ends_with(device: Device, hello: Hello, family: Family) -> tuple[int, Gateway] | None:
    """Our address and the sender's, if the link can carry this family between us."""
    ours = link_addresses(device, family)
    offered = (e for e in hello.content.addresses if family_of(e) is family and e not in ours)
    theirs = [e for e in offered if e != family.zero and Prefix.host(e).routable]
    theirs = theirs if family is IPV4 else [*filter(is_scoped, theirs)]
    if not (ours and theirs and family in (hello.content.families or [IPV4])):
        return None
    if family is not IPV4:
        return ours[0], Gateway(device.ifindex, theirs[0])
    shared = ((own.local, e) for own in device.addresses for e in theirs if own.subnet.covers(e))
    local, address = next(shared, (None, theirs[0]))
    return local or ours[0], Gateway(device.ifindex, address, onlink=local is None)
