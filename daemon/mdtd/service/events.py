"""What the drivers tell each other. The events of a source are in `linkstate.events`."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from mdtd.config import Config
from mdtd.control.subject import RouteForm
from mdtd.dtp.rows import Rows
from mdtd.dtp.statements import Heard
from mdtd.dtp.view import View
from mdtd.forwarding.sequencer import Outcome
from mdtd.forwarding.splitter import Balanced
from mdtd.linkstate.change import Domain
from mdtd.linkstate.events import Adjacency
from mdtd.net.devices import Device
from mdtd.rib.shortlist import TableNews


class Reconfigured(NamedTuple):
    config: Config


# From the kernel.


class DeviceChanged(NamedTuple):
    ifindex: int
    device: Device | None  # None if it is gone


class DevicesRead(NamedTuple):
    """All of them, at the start or after lost events. One may have gone down and up unseen."""


class MainTableChanged(NamedTuple):
    """The first one comes when the whole table has been read."""

    news: TableNews


class FormChosen(NamedTuple):
    form: RouteForm


class OursTouched(NamedTuple):
    """Another program may have changed a route, rule or nexthop of ours."""

    damaged: bool  # it has


# About failures.


class PathFailed(NamedTuple):
    """BFD no longer reaches this gateway."""

    ifindex: int
    address: int
    adjacency: Adjacency | None  # in a restart of ours, a session may be older than we are


class BanLifted(NamedTuple):
    """A gateway whose path had failed may be used again."""


# Into the pipeline.


class RowsOffered(NamedTuple):
    """DT(p) has other rows. Copying them is slow, so `take` them only when about to install."""

    domain: Domain
    take: Callable[[], Rows | None]


class StatementsHeard(NamedTuple):
    domain: Domain
    heard: Heard


class Rebalanced(NamedTuple):
    domain: Domain
    balanced: Balanced
    lifetime: float  # seconds for which its prices hold


# Out of the pipeline.


class Installed(NamedTuple):
    outcomes: Sequence[Outcome]  # one for each domain
    wrote: bool  # else the kernel already had it all


class DomainInstalled(NamedTuple):
    """The same, on the bus of one domain."""

    outcome: Outcome
    wrote: bool


class Computed(NamedTuple):
    """DT(p) may begin, since the main table and the detours are complete."""

    domain: Domain
    view: View | None  # None unless we talk to our neighbours


class Timed(NamedTuple):
    step: Literal["computation", "install"]
    seconds: float
