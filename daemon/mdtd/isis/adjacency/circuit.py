"""What point-to-point links and LANs have in common: hellos, and the neighbours that send them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import partial
from math import inf

from mdtd.base.clock import Timer
from mdtd.config import InterfaceSettings
from mdtd.config.isis import format_area, format_system_id
from mdtd.isis.adjacency.neighbor import Neighbor, ends_with, link_addresses
from mdtd.isis.adjacency.outbox import Outbox
from mdtd.isis.context import Context, FamilyEvent
from mdtd.isis.drops import DropError, Reason, mismatch
from mdtd.isis.wire import auth, pdus
from mdtd.isis.wire.content import Content, Restart, RestartFlag, State
from mdtd.isis.wire.pdus import Frame, Hello
from mdtd.linkstate.events import NeighborHeard
from mdtd.linkstate.journal import Journal
from mdtd.net.devices import Device, Gateway
from mdtd.net.family import IPV6, Family

LLC_BYTES = 3
HELLO_GAP = 0.02  # between the hellos that a change prompts
MAX_ADDRESSES = 16  # of one family in a hello
USUAL_HELLO = 10  # seconds, the longest of the common defaults
SETTLING = 5  # seconds from a link's return, within which its link-local addresses are usable
LAST_CHANCE = 3  # seconds for a restarting neighbour to return, once the topology has changed
COPIES = 3  # of a last hello, which nobody acknowledges

_MISFIT = "a full LSP would not fit its MTU, {}; set lsp_mtu to at most {} on all routers"


class Circuit(ABC):
    """A device on which we speak."""

    network: str
    hello_address: int
    pdu_address: int

    def __init__(
        self, context: Context, device: Device, settings: InterfaceSettings, journal: Journal
    ) -> None:
        self.context, self.journal = context, journal
        self.neighbors: dict[int, Neighbor] = {}  # by their MAC addresses
        self.silence: str | None = None  # what to tell the user while we hear nobody
        self.misfit: str | None = None  # the same, if the largest LSP would not fit
        self._settling = Timer(context.clock, self.hello_soon)
        self._settling.start(SETTLING)
        self._silence_timer = Timer(context.clock, self._note_silence)
        self.usual_silence = min(settings.dead_after, USUAL_HELLO + 1)
        self._silence_timer.start(self.usual_silence)
        self.outbox = Outbox(context, self._send_pdu, self.network == "point-to-point")
        self._hello_timer = Timer(context.clock, self._send_hello)
        self._last_hello = -inf
        self._helped: Neighbor | None = None  # whose request the next hello acknowledges
        self.update(device, settings)

    def update(self, device: Device, settings: InterfaceSettings) -> None:
        self.device, self.settings = device, settings
        self.room = self.outbox.room = min(device.mtu, 0xFFFF) - LLC_BYTES * bool(device.mac)
        small = self.room < self.context.settings.lsp_mtu
        old, self.misfit = self.misfit, _MISFIT.format(device.mtu, self.room) if small else None
        if self.misfit and self.misfit != old:
            self.context.log.warning("small MTU", interface=device.name, detail=self.misfit)
        self.outbox.retransmit_interval = settings.retransmit_interval
        for neighbor in [*self.neighbors.values()]:
            try:
                self._check(neighbor.hello)
            except DropError as error:
                self.drop(neighbor, error.detail)
        self.hello_soon()

    @property
    @abstractmethod
    def far_node(self) -> int:
        """What our LSP links to here, or 0."""

    @property
    def up(self) -> list[Neighbor]:
        return [each for each in self.neighbors.values() if each.state is State.UP]

    @property
    def usable(self) -> list[Neighbor]:
        """A router that is starting may ask not to be advertised yet (RFC 8706, section 3.2.2)."""
        return [each for each in self.up if not each.hello.says(RestartFlag.SUPPRESS)]

    @abstractmethod
    def adjacent_sender(self, mac: int) -> Neighbor | None:
        """Only an adjacent neighbour may send LSPs and lists of them."""

    def ends(self, neighbor: Neighbor, family: Family) -> tuple[int, Gateway] | None:
        """Our address and the neighbour's, if both route this family here."""
        context = self.context
        if family in context.families and neighbor.hello.content.is_in(context.topology_of(family)):
            return ends_with(self.device, neighbor.hello, family)
        return None

    @property
    def topologies(self) -> list[int]:
        """Those in which we have a link here. The standard one may serve both families."""
        usable = (e for e in self.context.families if any(self.ends(each, e) for each in self.up))
        return sorted(set(map(self.context.topology_of, usable))) if self.far_node else []

    def unaddressed(self, family: Family) -> list[Neighbor]:
        """The neighbours to which the graph has a link, though we cannot hand them this family."""
        topology, about = self.context.topology_of(family), self.context.database.about
        lacking = (each for each in self.usable if not self.ends(each, family))
        found = [
            e for e in lacking if (said := about(e.system_id)) and said.routes(family, topology)
        ]
        return found if found and topology in self.topologies else []

    def mtu_of(self, hello: Hello) -> int:
        """Of the sender of a padded hello."""
        return hello.padded_to + LLC_BYTES * bool(self.device.mac)

    # Hearing.

    def expect_hello(self, holding_time: int) -> None:
        """One has come, be it good or not. A router may pad only its later ones."""
        self._silence_timer.start(holding_time + 1)
        self.silence = None

    def _note_silence(self) -> None:
        """The side with the smaller MTU has no other sign of a mismatch."""
        if self.neighbors:
            return
        self.journal.problems.clear()  # their senders have gone, or have changed
        self.silence = (
            f"no hello arrives; if a router is there, its MTU may be above ours, "
            f"{self.device.mtu}, so that its padded hellos are lost"
        )
        self.context.log.warning("no neighbour", interface=self.device.name, detail=self.silence)

    def hear(self, mac: int, hello: Hello) -> None:
        if mac not in self.neighbors and self._awaits_ipv6(hello):
            return
        try:
            self._check(hello)
        except DropError as error:
            for each in [e for e in self.neighbors.values() if e.system_id == hello.sender]:
                if error.reason is not Reason.NETWORK_TYPE and each.mac == mac:
                    self.drop(each, error.detail)
            raise
        neighbor = self._neighbor_for(mac, hello)
        old, neighbor.hello = neighbor.hello, hello
        neighbor.hold_timer.start(hello.holding_time)
        if self._follow_restart(neighbor, old):
            return
        self._advance(neighbor)
        if hello != old:
            self._changed()
        if not neighbor.restarting:
            neighbor.heard = self.context.clock.now
            self.context.events += self._heard(neighbor)

    def recall(self, mac: int, hello: Hello) -> None:
        """After a restart: take up an adjacency that the neighbour has kept meanwhile."""
        self._check(hello)
        neighbor = self._neighbor_for(mac, hello)
        neighbor.hold_timer.start(hello.holding_time)
        self._enter(neighbor, State.UP, "it was up before the restart")

    def _awaits_ipv6(self, hello: Hello) -> bool:
        """In one topology, a link that came up for IPv4 alone would draw IPv6 traffic too."""
        context = self.context
        shared = IPV6 in context.families and not context.settings.multi_topology
        expected = shared and self._settling.running and IPV6 in hello.content.families
        return expected and not ends_with(self.device, hello, IPV6)

    def _check(self, hello: Hello) -> None:
        context, content = self.context, hello.content
        if hello.sender == context.system_id:
            detail = f"it has our system ID, {format_system_id(hello.sender)}; change one net"
            raise DropError(Reason.DUPLICATE_SYSTEM_ID, detail)
        theirs = "point-to-point" if hello.priority is None else "broadcast"
        if theirs != self.network:
            raise mismatch(Reason.NETWORK_TYPE, "the network type", self.network, theirs)
        if not hello.levels & context.level:
            raise mismatch(Reason.LEVEL, "the level", context.level, hello.levels)
        if context.level == 1 and set(context.settings.areas).isdisjoint(content.areas):
            sides = context.settings.areas, content.areas[:3]
            named = (" or ".join(map(format_area, each)) or "none" for each in sides)
            raise mismatch(Reason.AREA, "the area", *named)
        # All routers of a LAN must elect the same DIS, whatever it routes (RFC 5120, section 2.2).
        if self.network == "point-to-point" and (fault := self.lack_of_family(hello)):
            raise fault

    def lack_of_family(self, hello: Hello) -> DropError | None:
        families = self.context.families
        if any(ends_with(self.device, hello, each) for each in families):
            return None
        wanted = " or ".join(each.name for each in families)
        return DropError(Reason.FAMILY, f"both ends need an {wanted} address on this link")

    def _neighbor_for(self, mac: int, hello: Hello) -> Neighbor:
        if (old := self.neighbors.get(mac)) and old.system_id != hello.sender:
            self.drop(old, "another router has taken its place")
        if mac not in self.neighbors:
            self._make_room(mac, hello)
            expired = partial(self.drop, cause="its holding time ran out")
            self.neighbors[mac] = Neighbor(self.context.clock, mac, hello, expired)
        return self.neighbors[mac]

    def _follow_restart(self, neighbor: Neighbor, old: Hello) -> bool:
        """Help a neighbour that asks for it (RFC 8706, section 3.2). True if we do."""
        hello, helping = neighbor.hello, self.context.config.graceful_restart.helper
        if not (neighbor.restarting and helping and neighbor.state is State.UP):
            return False
        if hello.content.restart and hello.says(RestartFlag.PLANNED):
            neighbor.hold_timer.start(max(hello.holding_time, hello.content.restart.seconds))
        if not self.context.restarting:
            self._helped = neighbor
            self.hello_soon()
        if hello.says(RestartFlag.REQUEST) and not old.says(RestartFlag.REQUEST):
            self._resynchronize(neighbor)
        if hello != old:
            self._changed()
        return True

    def topology_changed(self) -> None:
        """A neighbour that is away still forwards by the old one, which may loop."""
        for each in self.neighbors.values():
            if each.hello.says(RestartFlag.PLANNED):
                each.hold_timer.start_within(LAST_CHANCE)

    def _heard(self, neighbor: Neighbor) -> Iterator[FamilyEvent]:
        for family in self.context.families:
            if ends := self.ends(neighbor, family):
                event = NeighborHeard(self.device.ifindex, ends[1].address, neighbor.heard)
                yield FamilyEvent(family, event)

    @abstractmethod
    def _make_room(self, mac: int, hello: Hello) -> None:
        """For a new neighbour, or else refuse it."""

    @abstractmethod
    def _advance(self, neighbor: Neighbor) -> None:
        """Set its state by its last hello."""

    @abstractmethod
    def _resynchronize(self, neighbor: Neighbor) -> None:
        """With a neighbour that has come up, or has lost its database."""

    # The states.

    def drop(self, neighbor: Neighbor, cause: str) -> None:
        neighbor.hold_timer.stop()
        del self.neighbors[neighbor.mac]
        self._enter(neighbor, State.DOWN, cause)

    def _enter(self, neighbor: Neighbor, state: State, cause: str) -> None:
        old, context = neighbor.state, self.context
        if state is old:
            return
        neighbor.state, neighbor.since = state, context.clock.now
        self.journal.record(neighbor.system_id, old, state, cause)
        if State.UP in (old, state):
            name = context.name_of(neighbor.system_id)
            known = {"interface": self.device.name, "neighbor": name, "cause": cause}
            context.log.info("adjacency up" if state is State.UP else "adjacency down", **known)
        if not self.up:
            self.outbox.clear()
        self.hello_soon()
        self._changed()
        if state is State.UP:
            self._resynchronize(neighbor)

    def _changed(self) -> None:
        self.context.links_changed = True

    # Speaking.

    def hello_soon(self) -> None:
        self._hello_timer.start_within(
            max(0, self._last_hello + HELLO_GAP - self.context.clock.now)
        )

    def announce_restart(self, seconds: int) -> None:
        """Any router keeps the adjacency for the time that our last hello names."""
        seconds = max(seconds, self.settings.dead_after)
        self._hello_timer.stop()
        for _ in range(COPIES):
            self._say(self._hello(seconds, Restart(RestartFlag.PLANNED, seconds)))

    def close(self, cause: str) -> None:
        """A hello that lists nobody ends each adjacency at once, and runs out a second later."""
        had_neighbors = bool(self.neighbors)
        for neighbor in [*self.neighbors.values()]:
            self.drop(neighbor, cause)
        if had_neighbors:
            self._say(self._hello(1, None))
        self._hello_timer.stop()
        self._silence_timer.stop()
        self._settling.stop()

    def _send_hello(self) -> None:
        context, helped, self._helped = self.context, self._helped, None
        if context.silent:
            return
        holding_time, restart = self.settings.dead_after, Restart(0)
        if context.restarting and self.up:
            # A helper takes the holding time of the first request alone, so that must last.
            holding_time = max(holding_time, context.config.graceful_restart.grace_period)
            restart = Restart(RestartFlag.REQUEST)
        elif helped and helped.hold_timer.running:
            planned = helped.hello.says(RestartFlag.PLANNED)
            flag = RestartFlag.PLANNED_ACKNOWLEDGEMENT if planned else RestartFlag.ACKNOWLEDGEMENT
            left = int(helped.hold_timer.due - context.clock.now)
            restart = Restart(flag, max(0, left), helped.system_id)
        self._say(self._hello(holding_time, restart))
        self._last_hello = context.clock.now
        self._hello_timer.start(context.jittered(self.settings.hello_interval))

    def _hello(self, holding_time: int, restart: Restart | None) -> Hello:
        context = self.context
        addresses = {e: link_addresses(self.device, e)[:MAX_ADDRESSES] for e in context.families}
        coming = IPV6 if self._settling.running and context.uses_ipv6 else None
        families = [e for e, own in addresses.items() if own or e is coming] or context.families
        content = Content(
            areas=context.settings.areas,
            families=tuple(families),
            addresses=tuple(each for own in addresses.values() for each in own),
            memberships=tuple(context.memberships(families)),
            restart=restart,
        )
        # A padded hello arrives only if the largest LSP would too (section 8.2.3).
        padded_to = 0 if self.settings.mtu_ignore else self.room
        hello = Hello(context.level, context.system_id, holding_time, content, padded_to=padded_to)
        return self._complete(hello)

    @abstractmethod
    def _complete(self, hello: Hello) -> Hello:
        """With what this type of network adds."""

    def _say(self, hello: Hello) -> None:
        context = self.context
        encode = partial(pdus.encode_hello, hello, context.level)
        payload = auth.sign(self.settings.key, context.clock.wall, encode)
        context.events.append(Frame(self.device.ifindex, self.hello_address, payload))

    def _send_pdu(self, payload: bytes) -> None:
        self.context.events.append(Frame(self.device.ifindex, self.pdu_address, payload))
