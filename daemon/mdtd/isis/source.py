"""The instance as the source of one family's routes."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

from mdtd.config import InterfaceSettings
from mdtd.isis.adjacency.port import Ports
from mdtd.isis.context import Context
from mdtd.isis.routes.load import read_bandwidths
from mdtd.isis.routes.reader import LevelReader
from mdtd.isis.routes.snapshot import Attachment, Snapshot, Surroundings, domain_of
from mdtd.isis.wire.content import State
from mdtd.isis.wire.ids import node_of, short_id
from mdtd.isis.wire.pdus import Lsp
from mdtd.linkstate.change import Domain, DomainChange
from mdtd.linkstate.events import Adjacency
from mdtd.linkstate.source import Bandwidths
from mdtd.net.devices import Device
from mdtd.net.family import Family


class FamilySource:
    def __init__(
        self, context: Context, ports: Ports, family: Family, with_loads: Mapping[int, Lsp]
    ) -> None:
        """`with_loads` are the other routers' LSPs that tell of bandwidth."""
        self.changed = False  # it has news that nobody has been told of
        self._context, self._ports, self._with_loads = context, ports, with_loads
        self._family, self._topology = family, context.topology_of(family)
        self._lsps: dict[int, Lsp] = {}
        self._surroundings = Surroundings(self.domain)
        # Only the thread that calls what `take_change` returns may change it.
        self._reader = LevelReader(context.system_id, context.level, family, self._topology)

    @property
    def domain(self) -> Domain:
        return domain_of(self._context.level, self._family, self._context.settings.distance)

    @property
    def warnings(self) -> Sequence[str]:
        return self._reader.warnings

    def lsp_changed(self, lsp: Lsp) -> None:
        self._lsps[lsp.id], self.changed = lsp, True

    def follow_links(self) -> None:
        context, family, ports = self._context, self._family, self._ports.values()
        dearest_first = sorted(ports if family in context.families else (), key=lambda e: -e.cost)
        old, self._surroundings = (
            self._surroundings,
            Surroundings(
                self.domain,
                [*self._attachments()],
                {e.subnet: port.cost for port in dearest_first for e in port.addresses(family)},
                [each.device.name for each in ports if each.circuit],
                [each.device.name for each in ports if each.settings.passive],
                context.settings.follow_attached,
                any(each.unaddressed(family) for each in self._ports.circuits()),
            ),
        )
        self.changed |= old != self._surroundings

    def adjacencies(self) -> Iterator[Adjacency]:
        domain = self.domain
        for circuit in self._ports.circuits():
            for neighbor in circuit.neighbors.values():
                if ends := circuit.ends(neighbor, self._family):
                    up, (local, (_, address, _)) = neighbor.state is State.UP, ends
                    yield Adjacency(
                        circuit.device,
                        circuit.settings,
                        local,
                        address,
                        short_id(neighbor.system_id),
                        two_way=up,
                        established=up,
                        restarting=neighbor.restarting,
                        sole=circuit.network == "point-to-point",
                        heard=neighbor.heard,
                        next_hop=address,
                        domain=domain,
                    )

    def _attachments(self) -> Iterator[Attachment]:
        for port in self._ports.values():
            if (circuit := port.circuit) and circuit.far_node:
                found = ((e.system_id, circuit.ends(e, self._family)) for e in circuit.usable)
                if gateways := {node_of(each): ends[1] for each, ends in found if ends}:
                    yield Attachment(port.device.name, circuit.far_node, port.cost, gateways)

    # The methods of a source.

    @property
    def restarting(self) -> bool:
        return self._context.restarting

    def speaking_devices(self) -> list[tuple[Device, InterfaceSettings]]:
        return [(each.device, each.settings) for each in self._ports.circuits()]

    def take_change(self) -> Callable[[], Sequence[DomainChange]]:
        """In a restart, a part of the database would pass for the network that the kernel has."""
        lsps = [] if self.restarting else [*self._lsps.values()]
        self._lsps = self._lsps if self.restarting else {}
        snapshot = Snapshot(lsps, self._surroundings)
        return lambda: [self._reader.update(snapshot)]

    def take_bandwidths(self, domain: Domain) -> Callable[[], Bandwidths]:
        lsps = [*self._with_loads.values()]
        return partial(read_bandwidths, lsps, self._reader.names, self._topology)
