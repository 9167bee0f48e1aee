"""A point-to-point link, with the three-way handshake (section 8.2, and RFC 5303)."""

from mdtd.config.isis import format_system_id
from mdtd.isis.adjacency.circuit import Circuit
from mdtd.isis.adjacency.neighbor import Neighbor
from mdtd.isis.drops import DropError, Reason
from mdtd.isis.wire.content import State, ThreeWay
from mdtd.isis.wire.ids import node_of
from mdtd.isis.wire.pdus import ALL_SYSTEMS, Hello


class DirectCircuit(Circuit):
    network = "point-to-point"
    hello_address = pdu_address = ALL_SYSTEMS

    @property
    def far_node(self) -> int:
        return next((node_of(each.system_id) for each in self.usable), 0)

    def adjacent_sender(self, mac: int) -> Neighbor | None:
        return next(iter(self.up), None)

    def hear(self, mac: int, hello: Hello) -> None:
        _, _, system_id, circuit = hello.content.three_way or ThreeWay(State.DOWN)
        names_us = system_id in (None, self.context.system_id)
        if names_us and circuit in (None, self.device.ifindex):
            return super().hear(mac, hello)
        self._check(hello)
        whom = "another interface of ours" if names_us else format_system_id(system_id or 0)
        raise DropError(Reason.OTHER_NEIGHBOR, f"it takes {whom} for its neighbour on this link")

    def _make_room(self, mac: int, hello: Hello) -> None:
        if self.up:  # to change over at each hello would flood the network
            raise DropError(Reason.OTHER_NEIGHBOR, "this link has a neighbour; is it a LAN?")
        for each in [*self.neighbors.values()]:
            self.drop(each, "another router has taken its place")

    def _advance(self, neighbor: Neighbor) -> None:
        three_way = neighbor.hello.content.three_way
        if three_way is None:
            self._enter(neighbor, State.UP, "it has no three-way handshake")
        elif three_way.state is State.DOWN:
            self._enter(neighbor, State.INIT, "it does not hear us")
        elif three_way.state is State.INIT or neighbor.state is State.INIT:
            self._enter(neighbor, State.UP, "it hears us")
        elif neighbor.state is State.DOWN:  # our next hello makes it start over
            self.drop(neighbor, "it is still up from before")
            self.hello_soon()
        if three_way and three_way.state is not State.UP and neighbor.state is State.UP:
            self.hello_soon()

    def _resynchronize(self, neighbor: Neighbor) -> None:
        self._send_hello()  # first, or else it might not take the rest yet
        self.outbox.list_everything()
        self.outbox.owe_everything()

    def _complete(self, hello: Hello) -> Hello:
        hello.content.three_way = ThreeWay(State.DOWN, self.device.ifindex)
        for each in self.neighbors.values():
            theirs = each.hello.content.three_way
            named = (
                (each.system_id, theirs.circuit) if theirs and theirs.circuit is not None else ()
            )
            hello.content.three_way = ThreeWay(each.state, self.device.ifindex, *named)
        return hello
