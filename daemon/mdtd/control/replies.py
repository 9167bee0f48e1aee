"""The JSON that outside programs read. Add fields freely; never rename or remove one."""

import json

from pydantic import BaseModel


class Reply(BaseModel):
    def line(self) -> str:
        # Escaped to ASCII, so that it is safe on any terminal and in any locale.
        return json.dumps(self.model_dump(exclude_unset=True))


Cost = int | float


class Hop(Reply):
    via: str
    link: str | None = None
    interface: str | None = None
    gateway: str | None = None
    area: str | None = None  # if it is not that of the route


class NextHop(Hop):
    cost: Cost
    weight: int


class Candidate(Hop):
    cost: Cost | None
    verdict: str
    used: bool
    reason: str


class Backup(Hop):
    cost: Cost
    position: str
    node_protecting: bool
    through: list[str]


class DetourRow(Hop):
    incoming: str


class Row(Reply):
    """Of a list that the daemon gathers from all of its protocols."""

    protocol: str | None = None
    area: str | None = None


class Route(Row):
    router: str
    incoming: str | None
    incoming_interface: str | None = None
    destination: str
    cost: Cost
    next_hops: list[NextHop]
    type: str | None = None
    external_metric: int | None = None
    backup: Backup | None = None
    protected: bool = False
    protection: str | None = None
    unprotected_because: str | None = None
    detour_rows: list[DetourRow] = []
    local: bool = False
    discard: bool = False
    installed: bool = False
    waiting: bool = False
    filtered: bool = False
    error: str | None = None
    candidates: list[Candidate] = []


class Change(Reply):
    seconds_ago: float
    neighbor: str | None
    old: str
    new: str
    cause: str


class Problem(Reply):
    reason: str
    detail: str


class Bfd(Reply):
    state: str
    diagnostic: str
    detection_ms: int | None


class Neighbor(Row):
    router_id: str | None
    interface: str
    address: str
    state: str
    role: str | None
    priority: int | None
    seconds_in_state: float | None
    dead_in: float | None
    restarting: bool
    bfd: Bfd | None
    requests: int
    retransmissions: int
    problem: Problem | None
    history: list[Change]
    hostname: str | None = None


class Interface(Row):
    name: str
    address: str | None
    state: str
    network: str
    cost: int
    mtu: int | None
    hello_interval: int
    dead_interval: int
    authentication: str
    key_id: int | None
    dr: str | None
    bdr: str | None
    neighbors: int
    drops: dict[str, int]
    problems: list[str]
    history: list[Change]
    instance_id: int | None = None
    subnets: list[str] = []


class Lsa(Row):
    type: int
    id: str
    advertising_router: str
    sequence: str
    age: int
    checksum: str
    length: int
    body: dict[str, object]
    kind: str
    interface: str | None = None
    hostname: str | None = None
    lifetime: int | None = None


class Validation(Row):
    router_id: str
    interface: str
    state: str
    depth: int | None
    digest: str | None
    granted_to_us: int
    granted_by_us: int
    open_queries: int
    table: int | None
    sent: dict[str, int]
    received: dict[str, int]
    drops: dict[str, int]


class LinkLoad(Reply):
    interface: str
    offered_bps: int
    dropped_bps: int
    capacity_bps: int | None
    capacity_from: str | None
    utilization: float | None


class LoadSummary(Reply):
    balance: str
    interval_ms: int
    links: list[LinkLoad]


class Share(Hop):
    share: float
    shortest: bool


class Split(Row):
    destinations: list[str]
    prefixes: int
    incoming_interface: str | None
    next_hops: list[Share]
    seconds_ago: float | None
    reason: str | None


class Done(Reply):
    result: str


class Protocol(Reply):
    protocol: str
    family: str
    neighbors: int
    full_neighbors: int
    lsas: int
    routes: int
    kernel_routes: int


class Range(Reply):
    prefix: str
    external: bool
    advertise: bool
    routes: int


class Area(Reply):
    protocol: str
    area: str
    type: str
    neighbors: int
    full_neighbors: int
    lsas: int
    routes: int
    summaries: int
    searches: int
    translator: str | None
    ranges: list[Range]


class Status(Reply):
    version: str
    router_id: str
    area: str
    area_type: str
    uptime: float
    drained: bool
    drain_ends_in: float | None
    restarting: bool
    algorithm: str
    depth: int
    balance: str
    core: str
    neighbors: int
    full_neighbors: int
    lsas: int
    routes: int
    multipath_routes: int
    protected_routes: int
    protected_share: float | None
    unprotected_routes: int
    detour_routes: int
    detours: str
    waiting_destinations: int
    expired_waits: int
    ordering_neighbors: int
    ordering_datagrams: int
    failed_routes: int
    filtered_routes: int
    vrf: str | None
    table: int
    route_form: str
    route_form_reason: str
    foreign_routes: int
    kernel_routes: int
    kernel_groups: int
    kernel_writes: int
    computations: int
    backoff: str
    last_computation_ms: float
    last_install_ms: float
    last_validation_ms: float | None
    digest: str | None
    drops: dict[str, int]
    warnings: list[str]
    protocols: list[Protocol]
    border_router: bool
    areas: list[Area]
    net: str | None = None
    hostname: str | None = None
