"""What the rest of the daemon may ask of a source."""

from collections.abc import Callable, Mapping, Sequence, Set
from typing import NamedTuple, Protocol

from mdtd.config import InterfaceSettings
from mdtd.linkstate.change import Domain, DomainChange
from mdtd.net.devices import Device


class Bandwidths(NamedTuple):
    """What the other routers announce about their links."""

    spare: Mapping[tuple[str, str], float]  # bits a second, by node and link name
    plain: Set[str]  # the nodes among them that keep to shortest paths


class Changes(Protocol):
    """Called on the event loop. A `take` method copies little, and leaves the work to a thread."""

    @property
    def restarting(self) -> bool:
        """It does not know the network yet, and the kernel forwards by our old routes."""

    def take_change(self) -> Callable[[], Sequence[DomainChange]]:
        """One for each domain, and at least one.

        The results must be called in the order of their taking, each once.
        """


class Source(Changes, Protocol):
    """One protocol, for one family."""

    def speaking_devices(self) -> list[tuple[Device, InterfaceSettings]]:
        """Those that may have neighbours."""

    def take_bandwidths(self, domain: Domain) -> Callable[[], Bandwidths]: ...
