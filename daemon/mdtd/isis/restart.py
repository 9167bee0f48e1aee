"""Starting up while the kernel still forwards by our old routes.

We list what we have to each neighbour, which then sends what we lack. That is repeated until a
round brings nothing, since FRR does not say when it has sent all.
"""

from collections.abc import Callable

from mdtd.base.clock import Timer
from mdtd.isis.adjacency.port import Ports
from mdtd.isis.context import Context
from mdtd.isis.wire.ids import node_of

ROUND = 0.25  # seconds without a new LSP, after which a round is over
PATIENCE = 5  # seconds beyond a hello, for an adjacency or an LSP that we have reason to expect


class Restart:
    """While this lasts, we originate no LSP and leave the kernel alone."""

    def __init__(self, context: Context, ports: Ports, alone: bool, ended: Callable[[], None]):
        """`alone` says that the last daemon had no neighbour."""
        self._alone, self._heard_others = alone, False
        self.ready = False  # the devices are known
        self._context, self._ports, self._ended = context, ports, ended
        self._started = context.clock.now
        self._fruitful, self._arriving = True, False  # this round, and since the last look
        self._timer = Timer(context.clock, self._check)
        self._timer.start(ROUND)

    def lsp_arrived(self, lsp_id: int) -> None:
        self._heard_others |= lsp_id >> 16 != self._context.system_id
        self._fruitful = self._arriving = True

    def end(self, cause: str) -> None:
        self._timer.stop()
        self._context.log.info("restart ended", cause=cause)
        self._ended()

    def _check(self) -> None:
        if self.ready and (cause := self._outcome()):
            self.end(cause)
            return
        if not self._arriving:
            adjacent = [each for each in self._ports.circuits() if each.up]
            self._fruitful = not adjacent
            for circuit in adjacent:
                circuit.outbox.list_everything()
        self._arriving = False
        self._timer.start(ROUND)

    def _outcome(self) -> str | None:
        context, circuits = self._context, [*self._ports.circuits()]
        elapsed = context.clock.now - self._started
        if elapsed > context.config.graceful_restart.grace_period:
            return "the grace period ended"
        if self._alone:
            return "there was no neighbour"
        if not (self._heard_others and any(each.up for each in circuits)):
            waits = (e.settings.dead_after if e.up else e.usual_silence for e in circuits)
            return "no neighbour came back" if elapsed > max(waits, default=0) else None
        if self._fruitful:
            return None
        if self._is_whole():
            return "the database is complete"
        overdue = elapsed > max(each.settings.hello_interval for each in circuits) + PATIENCE
        return "the topology has changed" if overdue else None

    def _is_whole(self) -> bool:
        """Each link of our old LSP that can come back has, and each node beyond them is known."""
        database, us = self._context.database, node_of(self._context.system_id)
        far_nodes = {each.far_node for each in self._ports.circuits()}
        old = {each.node for lsp in database.fragments(us) for each in lsp.content.reaches}
        if 0 in far_nodes and not old <= far_nodes:
            return False
        linked = far_nodes - {0}
        seen, frontier = {us, *linked}, [*linked]
        while frontier:
            if not (fragments := database.fragments(frontier.pop())):
                return False
            new = {e.node for lsp in fragments for e in lsp.content.reaches} - seen
            seen |= new
            frontier += new
        return True
