"""What the reports are about: the daemon at one moment, as its drivers describe it."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Literal, NamedTuple, Protocol

from mdtd.config import Config
from mdtd.control import replies
from mdtd.dtp.validator import Validator
from mdtd.forwarding.sequencer import Outcome
from mdtd.forwarding.splitter import Balanced
from mdtd.kernel.installer import Holdings
from mdtd.linkstate.change import Domain
from mdtd.net.devices import Device
from mdtd.rib.redistribution import MainTable

BfdSessions = Mapping[tuple[int, int, int], replies.Bfd]
"""By the ifindex, our address and the neighbour's."""


class AreaSummary(NamedTuple):
    id: str
    type: str
    neighbors: int
    full_neighbors: int
    lsas: int  # without those that all areas share
    summaries: int  # of those, ours
    translator: str | None
    ranges: list[replies.Range]


class SourceSummary(NamedTuple):
    areas: Sequence[AreaSummary]
    border: bool
    drained: bool
    restarting: bool
    lsas: int
    net: str | None = None  # these two if the router ID is not what the others know us by
    hostname: str | None = None


class NeighborState(NamedTuple):
    name: str
    address: str
    number: int  # the protocol's own, for the state
    full: bool


class SourceReports(Protocol):
    """What a link-state source says about itself. Devices go by name."""

    protocol: str  # as a label, such as "ospf"

    def summary(self) -> SourceSummary: ...
    def interfaces(self) -> Iterable[replies.Interface]: ...
    def neighbors(self, bfd: BfdSessions) -> Iterable[replies.Neighbor]: ...
    def neighbor_states(self) -> Mapping[str, list[NeighborState]]: ...
    def warnings(self) -> Iterable[str]: ...

    def database(self, area: str | None = None) -> Iterable[replies.Lsa]:
        """As it is now, however much later the rows are read."""

    def drops(self) -> Mapping[tuple[str, str], int]:
        """By device and reason."""


class BfdState(NamedTuple):
    sessions: BfdSessions
    drops: Mapping[tuple[int, str], int]  # by ifindex and reason


class DtpState(NamedTuple):
    validator: Validator
    drops: Mapping[tuple[str, str], int]  # outside its sessions, by device and reason
    seconds: float  # from the last computation to the last row installed after it


class OrderState(NamedTuple):
    peers: int  # neighbours that take part
    absent: Collection[tuple[str, str]]  # of those, the ones that we do not hear: link and name
    datagrams: int  # sent to them
    drops: Mapping[tuple[str, str], int]  # by device and reason
    socket_errors: Mapping[int, str]


class RouteForm(NamedTuple):
    name: Literal["groups", "classic"]
    reason: str


class DomainState(NamedTuple):
    outcome: Outcome
    dtp: DtpState | None  # None unless we talk to our neighbours
    order: OrderState
    balanced: Balanced

    @property
    def area(self) -> str:
        return self.outcome.plan.domain.area


class PipelineState(NamedTuple):
    outcomes: Sequence[Outcome]
    holdings: Holdings
    form: RouteForm
    main_table: MainTable | None = None
    backoff: str = "quiet"
    computations: int = 0
    searches: Mapping[Domain, int] = MappingProxyType({})
    last_computation: float = 0  # seconds
    last_install: float = 0


class Subject(NamedTuple):
    """The devices, the source and the validator are live, so read them before any `await`."""

    config: Config
    router_id: int
    started: float
    now: float
    devices: Mapping[int, Device]
    source: SourceReports
    bfd: BfdState
    domains: Sequence[DomainState]
    pipeline: PipelineState
    foreign_routes: int
    drain_ends: float | None  # when, if by itself
    warnings: Sequence[str]  # about the machine


def by_protocol(subjects: Iterable[Subject]) -> list[Subject]:
    """One for each protocol. The families of one have the same neighbours and database."""
    return [*{each.config.protocol: each for each in subjects}.values()]
