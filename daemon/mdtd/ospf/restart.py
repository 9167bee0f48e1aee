"""Starting up while the kernel still forwards by our old routes (RFC 3623 and RFC 5187)."""

from collections.abc import Callable, Iterator, Mapping

from mdtd.base.clock import Timer
from mdtd.ospf.adjacency.interface import Interface
from mdtd.ospf.adjacency.neighbor import Neighbor
from mdtd.ospf.adjacency.port import Ports
from mdtd.ospf.area import Area
from mdtd.ospf.context import Context
from mdtd.ospf.states import State
from mdtd.ospf.wire import packets
from mdtd.ospf.wire.grace import Grace
from mdtd.ospf.wire.lsa import INITIAL_SEQUENCE, LinkType, Lsa, RouterLink

UNKNOWN_REASON, SOFTWARE_RESTART = 0, 1
COPIES = 3  # of a grace LSA that nobody can be asked to acknowledge
CHECK_INTERVAL = 0.05
_YEAR_2025 = 1_735_689_600


def announce(area: Area, interface: Interface, reason: int) -> Lsa:
    """Put a grace LSA in the database, and flood it to whoever is adjacent."""
    channel, context = interface.channel, interface.channel.context
    number = area.ports[channel.device.ifindex].interfaces.index(interface)
    grace, us = Grace(context.config.graceful_restart.grace_period, reason), context.router_id
    key, content = context.version.grace_lsa(us, area.scope.type, interface.state(), number, grace)
    # By the clock, since it must beat that of an earlier restart, which helpers may still hold.
    sequence = INITIAL_SEQUENCE + int(2 * (context.clock.wall - _YEAR_2025)) % 0xF0000000
    if old := area.database.entries.get(key):
        sequence = max(sequence, min(old.lsa.header.sequence + 1, 0x7FFFFFFF))
    lsa = Lsa.build(*key[:3], sequence, *content)
    area.flooder.install({key: lsa})
    return lsa


class Restart:
    """While this lasts, we originate no LSA in any area, and leave the kernel alone."""

    def __init__(
        self,
        context: Context,
        areas: Mapping[int, Area],
        reason: int | None,
        ended: Callable[[], None],
    ) -> None:
        """With no reason, the neighbours are not asked for help."""
        self.ready = False  # the devices and the routes to redistribute are known
        self.path_failed = False
        self._context, self._areas, self._reason, self._ended = context, areas, reason, ended
        self._started = context.clock.now
        self._announced: set[Interface] = set()
        self._timer = Timer(context.clock, self._check)
        self._timer.start(CHECK_INTERVAL)

    def announce_new_interfaces(self) -> None:
        """Before the first hello, which would else end the adjacency."""
        if self._reason is None:
            return
        for area in self._areas.values():
            for interface in area.ports.interfaces():
                if interface.speaks and interface not in self._announced:
                    self._announced.add(interface)
                    update = packets.Update((announce(area, interface, self._reason).encode(1),))
                    for _ in range(COPIES):
                        interface.channel.send(update, *interface.hello_addresses())

    def end(self, cause: str) -> None:
        self._timer.stop()
        self._context.log.info("restart ended", cause=cause)
        self._ended()

    def _check(self) -> None:
        if self.ready and (cause := self._outcome()):
            self.end(cause)
        else:
            self._timer.start(CHECK_INTERVAL)

    def _outcome(self) -> str | None:
        """RFC 3623, section 2.2."""
        context, areas = self._context, self._areas.values()
        elapsed = context.clock.now - self._started
        if elapsed > context.config.graceful_restart.grace_period:
            return "the grace period ended"
        speaking = [each for area in areas for each in area.ports.interfaces() if each.speaks]
        # Time for a hello, an election and an exchange.
        longest = max((each.channel.settings.dead_after for each in speaking), default=0)
        overdue = elapsed > 2 * longest and not any(e.ports.synchronizing() for e in areas)
        # An area that has been silent for a dead interval had no neighbour, or has lost them all.
        heard = Ports.speak if elapsed <= longest else lambda ports: any(ports.neighbors())
        returns = [_Return(context, each) for each in areas if heard(each.ports)]
        # An area whose database we lack would lose its routes, and the other areas their summaries.
        if not (returns and all(each.has_database for each in returns)):
            some = any(each.has_database for each in returns)
            missing = "an area did not come back" if some else "no neighbour came back"
            return missing if overdue else None
        if self.path_failed:  # not sooner: with no database, we would remove the good routes too
            return "BFD found a failure"
        if cause := next(filter(None, map(_Return.failure, returns)), None):
            return cause
        if all(each.is_complete() for each in returns):
            return "every adjacency is back"
        return "a neighbour did not come back" if overdue else None


class _Return:
    """How far one area's adjacencies have come, against those that our old LSAs list."""

    def __init__(self, context: Context, area: Area) -> None:
        self.has_database = any(each.state == State.FULL for each in area.ports.neighbors())
        self._context, self._area = context, area
        self._version, self._database = context.version, area.database
        self._old = self._version.router_in(self._database, context.router_id)
        links = self._old.links if self._old else ()
        self._expected = [pair for link in links for pair in self._old_adjacencies(link)]

    def failure(self) -> str | None:
        if self._old is None:
            return "the neighbours have forgotten us"
        if not all(self._still_lists_us(*each) for each in self._expected):
            return "a neighbour is not helping, or the topology changed"
        return None

    def is_complete(self) -> bool:
        return all(self._is_back(*each) for each in self._expected)

    def _old_adjacencies(self, link: RouterLink) -> Iterator[tuple[RouterLink, int]]:
        """Each with a neighbour's router ID; 0 stands for the DR."""
        us = self._context.router_id
        if link.type == LinkType.POINT_TO_POINT:
            yield link, link.id
        elif link.type == LinkType.TRANSIT and link.id != self._version.lan_id(us, link.data):
            yield link, 0
        elif link.type == LinkType.TRANSIT:
            lan = self._version.lan_in(self._database, link.id, us)
            yield from ((link, each) for each in (lan.routers if lan else ()) if each != us)

    def _interfaces(self, link: RouterLink) -> list[Interface]:
        return [
            each
            for each in self._area.ports.interfaces()
            if link.data in (each.address.local, each.channel.device.ifindex) and each.speaks
        ]

    def _neighbors(self, link: RouterLink, router_id: int) -> Iterator[Neighbor]:
        version = self._version
        for interface in self._interfaces(link):
            for each in interface.neighbors.values():
                is_dr = version.lan_id(each.router_id, version.link_data(each.peer)) == link.id
                if each.router_id == router_id or (is_dr and not router_id):
                    yield each

    def _is_back(self, link: RouterLink, router_id: int) -> bool:
        return any(each.state == State.FULL for each in self._neighbors(link, router_id))

    def _still_lists_us(self, link: RouterLink, router_id: int) -> bool:
        us, version = self._context.router_id, self._version
        if not self._interfaces(link):
            return False
        if not router_id:
            drs = (each.router_id for each in self._neighbors(link, 0))
            lans = (version.lan_in(self._database, link.id, each) for each in drs)
            return all(us in each.routers for each in lans if each)
        theirs = version.router_in(self._database, router_id)
        wanted = link.type, us if link.type == LinkType.POINT_TO_POINT else link.id
        return theirs is not None and any(each[:2] == wanted for each in theirs.links)
