"""The neighbours' statements and ours, by destination."""

from collections.abc import Collection, Mapping, Set
from types import MappingProxyType

from mdtd.dtp.statements import EVERYTHING, Heard, Peer, Say, Statements, Told
from mdtd.topology import Topology

Said = set[tuple[Peer, Say]]
"""What we say about one destination, and to whom."""

_NOTHING: frozenset[int] = frozenset()
_SILENCE: Statements = MappingProxyType({})


class Talk:
    """For one topology."""

    def __init__(self, topology: Topology, peers: Collection[Peer]) -> None:
        self.peers = peers
        self.absent: frozenset[Peer] = frozenset()
        self._topology = topology
        self._generation: int | None = None
        self._heard: Mapping[Peer, Statements] = {}
        self._once_settled: set[Peer] = set()
        self._said: dict[int, Said] = {}
        self._lists: dict[Peer, dict[Say, set[int]]] = {peer: {} for peer in peers}
        self._snapshots: dict[Peer, Statements] = {}  # of the lists that have not changed since

    def listen(self, heard: Heard | None) -> set[int]:
        """Return the IDs about which there is news. A peer's own state counts as EVERYTHING."""
        if heard is None or heard.topology is not self._topology:
            return set()
        old = self._heard
        new = self._heard = {p: e for p, e in heard.statements.items() if p in self.peers}
        news = {EVERYTHING} if (old.keys(), self.absent) != (new.keys(), heard.absent) else set()
        self._generation, self.absent = heard.generation, heard.absent
        self._once_settled.update(peer for peer in new if self.says(peer, Say.SETTLED))
        for peer in old.keys() | new.keys():
            before, after = old.get(peer, _SILENCE), new.get(peer, _SILENCE)
            for say in before.keys() | after.keys() if before is not after else ():
                news |= before.get(say, _NOTHING) ^ after.get(say, _NOTHING)
        return news

    def shares_view(self, peer: Peer) -> bool:
        return peer in self._heard

    def is_lost(self, peer: Peer) -> bool:
        """Silent since before this topology, so that its kernel may hold anything."""
        return peer in self.absent and peer not in self._once_settled

    def says(self, peer: Peer, say: Say, about: int = EVERYTHING) -> bool:
        return about in self._heard.get(peer, _SILENCE).get(say, _NOTHING)

    def who_says(self, say: Say, about: int) -> list[Peer]:
        return [peer for peer, each in self._heard.items() if about in each.get(say, _NOTHING)]

    def is_ready(self, hop: Peer, about: int) -> bool:
        """A plain neighbour counts as ready, and so does one that we cannot hear."""
        return hop not in self.peers or hop in self.absent or self.says(hop, Say.READY, about)

    def said(self, about: int) -> Set[tuple[Peer, Say]]:
        return self._said.get(about, frozenset())

    def say(self, about: int, said: Said) -> None:
        """In place of all that we said about it. What is meant for a plain router is left out."""
        said = {each for each in said if each[0] in self.peers}
        old = self._said.pop(about, set())
        if said:
            self._said[about] = said
        for peer, say in old ^ said:
            self._lists[peer].setdefault(say, set()).symmetric_difference_update((about,))
            self._snapshots.pop(peer, None)

    def told(self, patience: float) -> Told:
        for peer in self._lists.keys() - self._snapshots.keys():
            self._snapshots[peer] = {say: frozenset(e) for say, e in self._lists[peer].items()}
        return Told(self._topology, self._generation, self._snapshots.copy(), patience)
