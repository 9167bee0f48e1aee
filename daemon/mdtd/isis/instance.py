"""The router's IS-IS. Devices, frames and time go in, and frames and events come out."""

from mdtd.base.clock import Clock
from mdtd.config import Config
from mdtd.isis.adjacency.lan import Lan
from mdtd.isis.adjacency.port import Port, Ports
from mdtd.isis.context import Context, FamilyEvent
from mdtd.isis.flooding import Flooder
from mdtd.isis.memory import Memory, SavedCircuit
from mdtd.isis.own.content import Loads
from mdtd.isis.own.publisher import Publisher
from mdtd.isis.receive import receive
from mdtd.isis.restart import Restart
from mdtd.isis.source import FamilySource
from mdtd.isis.wire.pdus import Frame, Lsp
from mdtd.linkstate.events import AdjacenciesChanged, Adjacency, DomainChanged
from mdtd.net.devices import Device
from mdtd.net.family import IPV6, Family


class Instance:
    """Set the clock, give any inputs, then `poll`; again at its deadline."""

    def __init__(self, config: Config, clock: Clock, machine_name: str = "") -> None:
        self.context = context = Context(config, clock, machine_name)
        self.ports = Ports()
        self.devices: dict[int, Device] = {}
        self.flooder = Flooder(context, self.ports, self._lsp_stored)
        self.publisher = Publisher(context, self.ports, self.flooder)
        self._with_loads: dict[int, Lsp] = {}
        self.sources = {
            family: FamilySource(context, self.ports, family, self._with_loads)
            for family in context.families
        }
        self._restart: Restart | None = None
        self._saved: dict[int, SavedCircuit] = {}  # by ifindex

    def poll(self) -> list[Frame | FamilyEvent]:
        """Do all that is due, and say what has happened since the last call."""
        context, links_changed = self.context, False
        while True:
            self._answer_returned_lsps()
            if context.links_changed:
                context.links_changed, links_changed = False, True
                self._follow_links()
            context.clock.run()
            if not context.links_changed:
                break
        for family, source in self.sources.items():
            if source.changed:
                source.changed = False
                context.events.append(FamilyEvent(family, DomainChanged(source.domain)))
            if links_changed:
                adjacencies = AdjacenciesChanged([*source.adjacencies()])
                context.events.append(FamilyEvent(family, adjacencies))
        events, context.events = context.events, []
        return events

    # Inputs.

    def receive(self, frame: Frame) -> None:
        port = self.ports.get(frame.ifindex)
        if port and port.circuit and not self.context.silent:
            receive(port.circuit, self.flooder, frame)

    def reconfigure(self, config: Config) -> None:
        context, old = self.context, self.context.settings
        context.configure(config)
        context.links_changed = True
        if (old.key, old.lsp_lifetime) != (context.settings.key, context.settings.lsp_lifetime):
            self.publisher.originator.renew()
        for source in self.sources.values():
            source.changed = True
        for device in [*self.devices.values()]:
            self.set_device(device)

    def set_device(self, device: Device) -> None:
        context, ifindex = self.context, device.ifindex
        self.devices[ifindex], context.own_macs[ifindex] = device, device.mac
        settings = context.config.interface_for(device)
        if settings is None:
            self._close(ifindex, "the interface has left the config")
            return
        if ifindex not in self.ports:
            self.ports[ifindex] = Port(context, device, settings)
        port, saved = self.ports[ifindex], self._saved.pop(ifindex, None)
        port.update(device, settings, (saved and saved.lan_number) or self._free_lan_number(port))
        if saved and port.circuit:
            saved.restore(port.circuit)

    def remove_device(self, ifindex: int) -> None:
        del self.devices[ifindex], self.context.own_macs[ifindex]
        self._close(ifindex, "the device is gone")

    def set_drained(self, drained: bool) -> None:
        """Set the overload bit, so that traffic avoids us."""
        self.context.drained, self.context.links_changed = drained, True

    def set_loads(self, loads: Loads) -> None:
        if loads != self.publisher.loads:
            self.publisher.loads, self.context.links_changed = loads, True

    def path_failed(self, adjacency: Adjacency) -> dict[Family, Adjacency]:
        """By BFD, in one family. Return what that has ended in the others (RFC 5882, 4.2.2)."""
        port, family = self.ports.get(adjacency.device.ifindex), adjacency.domain.family
        if not (port and (circuit := port.circuit)):
            return {}
        others = {
            other: each
            for other, source in self.sources.items()
            for each in (source.adjacencies() if other is not family else ())
            if (each.device, each.router_id) == (adjacency.device, adjacency.router_id)
        }
        for neighbor in circuit.up:
            if (ends := circuit.ends(neighbor, family)) and ends[1].address == adjacency.address:
                circuit.drop(neighbor, "BFD found a failure")
                return others
        return {}

    # Starting and stopping.

    def memory(self) -> Memory:
        return Memory.of(self.context, self.ports)

    def resume(self, memory: Memory | None) -> None:
        """Call first, if the kernel has our routes from before."""
        context = self.context
        context.restarting = True
        fits = memory and (memory.system_id, memory.level) == (context.system_id, context.level)
        alone = bool(memory and fits and not memory.circuits)
        self._restart = Restart(context, self.ports, alone, self._restart_ended)
        if memory and fits:
            self._saved = memory.circuits.copy()
            for lsp in filter(None, (each.restore(context) for each in memory.lsps)):
                self.flooder.install(lsp)

    def machine_known(self) -> None:
        """All devices have been given. A restart waits for that."""
        self._saved = {}
        if self._restart:
            self._restart.ready = True

    def outlast_restart(self) -> None:
        """Renew our LSPs, if they might run out while we are away."""
        context = self.context
        end = context.clock.now + context.config.graceful_restart.grace_period
        own = context.database.of_system(context.system_id)
        if any(context.database.entries[each.id].until < end for each in own):
            self.publisher.originator.renew()

    def announce_restart(self) -> None:
        """Have the neighbours keep our adjacencies. Nothing is sent or taken after this."""
        self.context.leaving = self.context.silent = True
        for circuit in self.ports.circuits():
            circuit.announce_restart(self.context.config.graceful_restart.grace_period)

    def leave(self) -> None:
        """Purge our LSPs, so that traffic moves away before we stop forwarding."""
        if self._restart:
            self._restart.end("the daemon is stopping")
        self.context.leaving = True
        self.publisher.withdraw()

    def acknowledged(self) -> bool:
        """Every neighbour has all that we wanted to say."""
        return self.publisher.originator.idle and not any(
            len(each.outbox) for each in self.ports.circuits()
        )

    def say_goodbye(self) -> None:
        for port in self.ports.values():
            port.close("the daemon is stopping")

    def _restart_ended(self) -> None:
        self._restart = None
        self.context.restarting, self.context.links_changed = False, True
        self.publisher.resume()
        for source in self.sources.values():
            source.changed = True
        for circuit in self.ports.circuits():
            circuit.hello_soon()

    def _close(self, ifindex: int, cause: str) -> None:
        if port := self.ports.pop(ifindex, None):
            port.close(cause)

    def _free_lan_number(self, port: Port) -> int:
        """0 if all 255 are taken."""
        if isinstance(port.circuit, Lan):
            return port.circuit.number
        taken = {e.number for e in self.ports.lans()} | {e.lan_number for e in self._saved.values()}
        return next((each for each in range(1, 256) if each not in taken), 0)

    def _follow_links(self) -> None:
        self.context.uses_ipv6 = any(any(each.addresses(IPV6)) for each in self.ports.values())
        if not (self.context.restarting or self.context.leaving):
            self.publisher.follow_links()
        for source in self.sources.values():
            source.follow_links()

    def _answer_returned_lsps(self) -> None:
        """In a restart they are our word, for which the kernel still stands."""
        while self.flooder.returned:
            lsp = self.flooder.returned.pop(0)
            if self.context.restarting or self.context.leaving:
                self.flooder.install(lsp)
            else:
                self.publisher.originator.answer(lsp)

    def _lsp_stored(self, old: Lsp | None, new: Lsp) -> None:
        context = self.context
        if self._restart and not old:
            self._restart.lsp_arrived(new.id)
        self._with_loads.pop(new.id, None)
        if new.content.bandwidths and new.id >> 16 != context.system_id:
            self._with_loads[new.id] = new
        if old and (old.flags, old.content, not old.lifetime) == (
            new.flags,
            new.content,
            not new.lifetime,
        ):
            return
        for source in self.sources.values():
            source.lsp_changed(new)
        for circuit in (
            self.ports.circuits() if context.config.graceful_restart.strict_lsa_checking else ()
        ):
            circuit.topology_changed()
        # Which families a neighbour routes tells whether our link to it lacks an address.
        if not (new.id & 0xFFFF or (old and old.content.routes_alike(new.content))):
            context.links_changed |= any(
                e.system_id == new.id >> 16 for each in self.ports.circuits() for e in each.up
            )
