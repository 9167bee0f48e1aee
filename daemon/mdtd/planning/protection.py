"""The backups and detours that the routers of a topology would have."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import cached_property

from mdtd.base.defaults import DTP_PORT
from mdtd.paths import Graph, Hop
from mdtd.paths.mesh import Duty, Mesh, refusal
from mdtd.rib.decisions import decide
from mdtd.rib.duties import NO_DUTY, duty_of
from mdtd.rib.protection import Protection
from mdtd.rib.shield import ALONE, Shield, shield_of, unvetted_shield
from mdtd.rib.table import RoutingTable
from mdtd.topology import Abilities, Destination, Topology, caveats_of


def taking_part(
    topology: Topology, only: Collection[str] | None, depth: int, detours: bool = True
) -> Topology:
    """With detours on these routers, or on all, whatever a saved database says."""
    routers = topology.routers - topology.hosts if only is None else only
    abilities = Abilities(DTP_PORT, dtp=depth > 0)
    return replace(topology, abilities=dict.fromkeys(routers if detours else (), abilities))


class Shields:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._refusal = refusal(graph) if len(graph.topology.abilities) > 1 else ALONE

    @cached_property
    def _mesh(self) -> Mesh:
        return Mesh.built(self._graph)

    def of(self, table: RoutingTable, destination: Destination) -> tuple[Shield, Duty]:
        """For a router that runs mdtd, and has a next hop."""
        protection = Protection(table, lambda hop: hop.link, on=True)
        decision = decide(protection, destination)
        if self._refusal:
            return unvetted_shield(protection, destination, decision, self._refusal), NO_DUTY
        duty = duty_of(self._mesh, table.root, destination, decision)
        way = duty.detour.way if duty.detour else duty.alternate
        return shield_of(protection, destination, decision, duty, way), duty

    def corrections(
        self, destination: Destination, backup: Callable[[str], Hop | None]
    ) -> dict[str, bool]:
        """Whether it is protected, for each router at which the alternates alone do not tell.

        `backup` gives a router's loop-free alternate.
        """
        caveats = caveats_of(destination)
        if self._refusal or (caveats and caveats.disputed):
            return {}
        self._mesh.solve(destination)
        found = self._mesh.exposed()
        for router in [router for router, has_detour in found.items() if not has_detour]:
            if hop := backup(router):
                found[router] = self._mesh.is_loop_free(router, hop)
        return found
