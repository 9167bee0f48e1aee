"""A LAN, and the election of its designated router, the DIS (section 8.4)."""

from mdtd.base.clock import Timer
from mdtd.config import InterfaceSettings
from mdtd.isis.adjacency.circuit import Circuit
from mdtd.isis.adjacency.neighbor import Neighbor
from mdtd.isis.context import Context
from mdtd.isis.drops import DropError, Reason
from mdtd.isis.wire.content import State
from mdtd.isis.wire.ids import format_node, is_lan, node_of
from mdtd.isis.wire.pdus import ALL_AT_LEVEL, Hello
from mdtd.linkstate.journal import Journal
from mdtd.net.devices import Device

DEFAULT_PRIORITY, MAX_PRIORITY = 64, 127
LIST_INTERVAL = 10  # seconds between the DIS's lists of the database
LIST_DELAY = 0.1  # for a new neighbour to hear first that we hear it
_HELLO_BESIDE_MACS, _BYTES_PER_MAC = 250, 6.1


class Lan(Circuit):
    network = "broadcast"

    def __init__(
        self,
        context: Context,
        device: Device,
        settings: InterfaceSettings,
        journal: Journal,
        number: int,
    ) -> None:
        """`number` names the LAN while we are its DIS. With 0, none was left."""
        self.number = number
        self.hello_address = self.pdu_address = ALL_AT_LEVEL[context.level]
        self._node = 0
        self._list_timer = Timer(context.clock, self._list)
        super().__init__(context, device, settings, journal)

    @property
    def far_node(self) -> int:
        return self._node

    @property
    def is_dis(self) -> bool:
        return self._node >> 8 == self.context.system_id

    @property
    def priority(self) -> int:
        given = "priority" in self.settings.model_fields_set
        priority = min(self.settings.priority, MAX_PRIORITY) if given else DEFAULT_PRIORITY
        return priority if self.number else 0

    @property
    def limit(self) -> int:
        """Of neighbours, all of which one hello must list."""
        fitting = int((self.room - _HELLO_BESIDE_MACS) / _BYTES_PER_MAC)
        return min(self.context.config.limits.neighbors, max(fitting, 1))

    def update(self, device: Device, settings: InterfaceSettings) -> None:
        super().update(device, settings)
        self._changed()

    def adjacent_sender(self, mac: int) -> Neighbor | None:
        neighbor = self.neighbors.get(mac)
        return neighbor if neighbor and neighbor.state is State.UP else None

    def list_soon(self) -> None:
        self._list_timer.start_within(LIST_DELAY)

    def close(self, cause: str) -> None:
        super().close(cause)
        self._list_timer.stop()

    def _make_room(self, mac: int, hello: Hello) -> None:
        if len(self.neighbors) >= self.limit:
            raise DropError(Reason.NEIGHBOR_LIMIT, f"the interface has its {self.limit} neighbours")

    def _advance(self, neighbor: Neighbor) -> None:
        if self.device.mac in neighbor.hello.content.macs:
            self._enter(neighbor, State.UP, "it hears us")
        else:
            self._enter(neighbor, State.INIT, "it does not hear us")

    def _resynchronize(self, neighbor: Neighbor) -> None:
        if self.is_dis or (neighbor.restarting and self._node >> 8 == neighbor.system_id):
            self.list_soon()

    def _changed(self) -> None:
        super()._changed()
        old, self._node = self._node, self._elect()
        if old == self._node:
            return
        self.journal.record(None, self._name(old), self._name(self._node), "the DIS changed")
        self.hello_soon()
        self.list_soon()  # whoever the DIS is, we need not wait for its next list

    def _name(self, node: int) -> str:
        return format_node(node, self.context.name_of(node >> 8)) if node else "no DIS"

    def _elect(self) -> int:
        """Section 8.4.5. The LAN keeps its name until the winner has given it another."""
        best = max(self.up, key=lambda each: (each.hello.priority, each.mac), default=None)
        if best is None:
            return 0
        if self.number and (self.priority, self.device.mac) > (best.hello.priority or 0, best.mac):
            return node_of(self.context.system_id, self.number)
        lan = best.hello.lan
        # A restarting router may not know the name that it had given (RFC 8706, section 3.2.1).
        named = lan >> 8 == best.system_id and is_lan(lan) and not (best.restarting and self._node)
        return lan if named else self._node

    def _list(self) -> None:
        if self.up and not self.context.silent:
            self.outbox.list_everything()
        if self.is_dis:
            self._list_timer.start(self.context.jittered(LIST_INTERVAL))

    def _complete(self, hello: Hello) -> Hello:
        hello.content.macs = tuple(self.neighbors)
        lan = self._node or node_of(self.context.system_id, self.number)
        return hello._replace(priority=self.priority, lan=lan)
