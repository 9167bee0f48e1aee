"""The detours that are in the kernel, and when they may be exchanged for those that are planned.

A backup comes last, once every router on its way has confirmed its part. A row goes last, once its
sender has stopped using it. So no detour is ever half there.
"""

from collections import Counter
from collections.abc import Mapping, Set
from types import MappingProxyType
from typing import NamedTuple

from mdtd.dtp.statements import Peer, Say
from mdtd.forwarding.talk import Said, Talk
from mdtd.paths.mesh import Duty, Way
from mdtd.rib.plan import Plan
from mdtd.topology import Destination

Rows = Mapping[Peer, Way | None]
"""By sender. None stands for the hops of the main table, without their backup."""


class Cover(NamedTuple):
    """What one destination has."""

    backup: Way | None = None
    rows: Rows = MappingProxyType({})
    hopeless: bool = False  # it needs a backup, and none is to come

    @property
    def forwards(self) -> bool:
        return bool(self.backup or self.rows)


class Troubles(NamedTuple):
    """Where the kernel would not follow a detour."""

    overridden: Set[Destination] = frozenset()  # by a route of another program
    refused: Set[Destination] = frozenset()  # one of its rows
    bypassed: Set[str] = frozenset()  # devices whose traffic passes our rules by


BARE = Cover()


class Covers:
    def __init__(self) -> None:
        self.in_force: dict[Destination, Cover] = {}
        self.changed: set[Destination] = set()  # for the caller to empty
        self.troubles = Troubles()

    def begin(self, plan: Plan, talk: Talk, keep_backups: bool) -> None:
        """For another topology. Only what has lost its link or its sender goes now."""
        self._talk, self._device_of = talk, plan.wiring.device_of
        hops, hosts = plan.table.paths.hops, plan.table.topology.hosts
        crowd = Counter(self._device_of[hop.link] for hop in hops if hop.via not in hosts)
        self._direct = [key for hop in hops if hop.direct and (key := hop.key) in talk.peers]
        senders = {peer for peer in self._direct if crowd[self._device_of[peer[0]]] == 1}
        ways = {hop.key for hop in hops} if keep_backups else set()
        if self.in_force and not (senders >= self._senders and ways >= self._ways):
            for destination, (backup, rows, hopeless) in list(self.in_force.items()):
                backup = backup if backup and backup.key in ways else None
                rows = {each: rows[each] for each in senders & rows.keys()}
                self._set(destination, Cover(backup, rows, hopeless))
        self._senders: set[Peer] = senders  # whom the incoming device names
        self._ways: set[Peer] = ways

    def backup(self, destination: Destination) -> Way | None:
        return self.in_force.get(destination, BARE).backup

    def drop_stale(self, destination: Destination, duty: Duty | None = None) -> None:
        """All that this duty does not call for."""
        if (cover := self.in_force.get(destination)) and duty:
            planned, own = self._planned(duty), (duty.detour and duty.detour.way, duty.alternate)
            rows = {p: way for p, way in cover.rows.items() if planned.get(p, ()) == way}
            backup = cover.backup if cover.backup in own else None
            self._set(destination, cover._replace(backup=backup, rows=rows))
        elif cover:
            self._set(destination, BARE)

    def review(
        self, destination: Destination, about: int, duty: Duty, lost: str | None, ready: bool
    ) -> Said:
        """Come as near to the duty as the neighbours allow.

        `lost` is the device for whose loss we need a backup. `ready` is about the main table.
        """
        talk, said = self._talk, Said()
        old, planned = self.in_force.get(destination, BARE), self._planned(duty)
        rows = self._exchange_rows(old.rows, planned, about)
        for sender, way in rows.items():
            if way and way.climbs and way != planned.get(sender):
                said.update((peer, Say.USING) for peer in self._direct if peer[1] == way.routers[0])
        for sender in self._direct if duty.rows else ():
            if way := duty.rows.get(sender[1]):
                said |= self._vouch(destination, about, sender, way, rows.get(sender) == way)
        for sender in talk.who_says(Say.CHECK, about) if ready else ():
            if not self.climbs(sender, duty) and rows.get(sender, ()) == planned.get(sender, ()):
                said.add((sender, Say.READY))
        backup = self._choose_backup(destination, about, duty, lost) if lost else None
        hopeless = bool(lost and not backup)
        if backup and (backup != old.backup or (backup.key, Say.CHECK) in talk.said(about)):
            said.add((backup.key, Say.CHECK))
        if backup and backup != old.backup and not self._is_confirmed(backup, about):
            backup = None
        if destination in self.troubles.overridden:  # our own route might lead into their rows
            ways = (duty.detour and duty.detour.way, *duty.rows.values())
            climbed = {way.routers[0] for way in ways if way and way.climbs}
            said.update((peer, Say.MISSING) for peer in self._direct if peer[1] in climbed)
        self._set(destination, Cover(backup, rows, hopeless))
        return said

    def climbs(self, sender: Peer, duty: Duty) -> bool:
        """Whether its traffic is to follow a detour here, and not the main table."""
        return duty.rows.get(sender[1]) is not None and sender in self._direct

    def _planned(self, duty: Duty) -> Rows:
        senders = self._senders if duty.rows else ()
        return {peer: duty.rows[peer[1]] for peer in senders if peer[1] in duty.rows}

    def _exchange_rows(self, old: Rows, planned: Rows, about: int) -> Rows:
        """Until a sender has settled, it may use the link for ordinary traffic or an old detour."""
        talk, rows = self._talk, dict(old)
        for sender in old.keys() | planned.keys():
            if talk.says(sender, Say.SETTLED) and not talk.says(sender, Say.USING, about):
                rows.pop(sender, None)
                if sender in planned and not talk.says(sender, Say.MISSING, about):
                    rows[sender] = planned[sender]
        return rows

    def _vouch(
        self, destination: Destination, about: int, sender: Peer, way: Way, installed: bool
    ) -> Said:
        troubles = self.troubles
        if (
            sender not in self._senders
            or self._device_of[sender[0]] in troubles.bypassed
            or destination in troubles.overridden
            or destination in troubles.refused
            or self._is_blocked(way, about)
        ):
            return {(sender, Say.MISSING)}
        if not self._talk.says(sender, Say.CHECK, about):
            return set()
        confirmed = installed and self._is_confirmed(way, about)
        return {(way.key, Say.CHECK), *[(sender, Say.READY)] * confirmed}

    def _choose_backup(
        self, destination: Destination, about: int, duty: Duty, lost: str
    ) -> Way | None:
        way = duty.detour.way if duty.detour else None
        if way is None or self._device_of[way.link] == lost or self._is_blocked(way, about):
            return duty.alternate
        if way.climbs and destination in self.troubles.overridden:
            return duty.alternate
        # A frozen neighbour's kernel keeps the rows that it has confirmed.
        unheard = way.climbs and way.key in self._talk.absent and way != self.backup(destination)
        return duty.alternate if unheard else way

    def _is_blocked(self, way: Way, about: int) -> bool:
        talk, peer = self._talk, way.key
        refuses = talk.says(peer, Say.MISSING, about) or talk.says(peer, Say.BLANK)
        return way.climbs and (refuses or talk.is_lost(peer))

    def _is_confirmed(self, way: Way, about: int) -> bool:
        talk = self._talk
        return talk.says(way.key, Say.READY, about) if way.climbs else talk.is_ready(way.key, about)

    def _set(self, destination: Destination, cover: Cover) -> None:
        if cover != self.in_force.pop(destination, BARE):
            self.changed.add(destination)
        if cover != BARE:
            self.in_force[destination] = cover
