"""Which listings tell of the same network. A process ID means nothing beyond its own router."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from mdtd.base.errors import InputError
from mdtd.planning.formats.notes import listed
from mdtd.planning.formats.ospf.listing import Listing, Process

MAX_NETWORKS = 255  # as many as --instance can name


@dataclass
class Network:
    listings: list[Listing] = field(default_factory=list)
    processes: set[Process] = field(default_factory=set)
    routers: set[str] = field(default_factory=set)
    by_printer: dict[str, Process] = field(default_factory=dict)

    @property
    def title(self) -> str:
        return listed(map(str, sorted(self.processes)))

    def add(self, listings: list[Listing], routers: set[str]) -> None:
        process = listings[0].process
        self.listings += listings
        self.processes.add(process)
        self.routers |= routers
        self.by_printer |= {name: process for each in listings for name in each.printer}

    def may_hold(self, listing: Listing) -> bool:
        """Not if it is in another VRF, or has another process of the same router."""
        process = listing.process
        return self.listings[0].process.vrf == process.vrf and all(
            self.by_printer.get(each, process) == process for each in listing.printer
        )


def networks_in(name: str, listings: Iterable[Listing]) -> list[Network]:
    """Of one protocol. Those outside a VRF come first."""
    views: dict[tuple[Process, frozenset[str]], list[Listing]] = defaultdict(list)
    for each in listings:
        views[each.process, frozenset(each.printer)].append(each)
    networks: list[Network] = []
    for (process, _), view in views.items():
        routers = {str(lsa.router) for each in view for lsa in each.lsas}
        possible = [each for each in networks if each.may_hold(view[0])]
        fitting = [each for each in possible if not each.routers.isdisjoint(routers)]
        fitting += [each for each in possible if process in each.processes]
        if not fitting:
            networks.append(Network())
        (fitting or networks[-1:])[0].add(view, routers)
        if len(networks) > MAX_NETWORKS:
            raise InputError(f"{name}: has over {MAX_NETWORKS} OSPF processes; save only one")
    return sorted(networks, key=lambda each: bool(each.listings[0].process.vrf))


def numbers_of(networks: list[Network]) -> list[int]:
    """For --instance: the IDs of the processes if those will do, and else their places."""
    names = [each.listings[0].process.name for each in networks]
    ids = [int(each) for each in names if each.isdecimal() and int(each) <= MAX_NETWORKS]
    return ids if len(set(ids)) == len(networks) else [*range(1, len(networks) + 1)]
