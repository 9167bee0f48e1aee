"""What all parts of the instance share."""

from collections.abc import Callable
from random import Random
from typing import NamedTuple

import structlog

from mdtd.base.clock import Clock
from mdtd.config import Config
from mdtd.config.isis import IsisSettings, format_system_id
from mdtd.isis.database import Database
from mdtd.isis.wire import auth, pdus
from mdtd.isis.wire.content import IPV6_TOPOLOGY, STANDARD, Membership
from mdtd.isis.wire.pdus import Frame
from mdtd.linkstate.events import SourceEvent
from mdtd.net.family import IPV4, IPV6, Family


class FamilyEvent(NamedTuple):
    """One instance serves both families, and the rest of the daemon keeps them apart."""

    family: Family
    event: SourceEvent


class Context:
    def __init__(self, config: Config, clock: Clock, machine_name: str) -> None:
        assert config.isis
        self.settings: IsisSettings = config.isis
        self.system_id, self.level = config.isis.system_id, config.isis.level
        self.clock, self.database = clock, Database()
        self.log = structlog.get_logger().bind(protocol="isis")
        self.events: list[Frame | FamilyEvent] = []
        self.links_changed = True  # our LSPs and adjacencies are to be reviewed
        self.drained = self.restarting = False
        self.leaving = False  # our LSPs have had their last word
        self.silent = False  # and so have our hellos
        self.uses_ipv6 = False  # we advertise a subnet of it
        self.own_macs: dict[int, int] = {}  # by ifindex
        self._machine_name, self._random = machine_name, Random(self.system_id)
        self.configure(config)

    def configure(self, config: Config) -> None:
        """A config without IS-IS leaves it with its old settings, and no interface."""
        self.settings = config.isis or self.settings
        self.views = {family: config.for_protocol("isis", family) for family in (IPV4, IPV6)}
        self.config = self.views[IPV4]  # for all that the families share
        self.families = self.settings.routed

    @property
    def hostname(self) -> str:
        return self._machine_name if self.settings.hostname is None else self.settings.hostname

    def topology_of(self, family: Family) -> int:
        return IPV6_TOPOLOGY if family is IPV6 and self.settings.multi_topology else STANDARD

    def memberships(self, families: list[Family], overloaded: bool = False) -> list[Membership]:
        """The standard topology has its overload bit in the LSP's header."""
        if not self.settings.multi_topology:
            return []
        return [
            Membership(e, overloaded and e != STANDARD) for e in map(self.topology_of, families)
        ]

    def name_of(self, system_id: int) -> str:
        return self.database.hostname(system_id) or format_system_id(system_id)

    def jittered(self, interval: float) -> float:
        """So that routers do not fall into step (section 10.1)."""
        return interval * self._random.uniform(0.75, 1)

    def signed(self, encode: Callable[[bytes], bytes]) -> bytes:
        """For LSPs and sequence numbers PDUs. Hellos have the keys of their interface."""
        return auth.sign(self.settings.key, self.clock.wall, encode)

    def own_lsp(self, lsp_id: int, sequence: int, flags: int, tlvs: bytes) -> pdus.Lsp:
        head = self.level, lsp_id, sequence, flags
        data = self.signed(lambda first: pdus.encode_lsp(*head, first + tlvs))
        return pdus.complete_lsp(data, self.settings.lsp_lifetime)
