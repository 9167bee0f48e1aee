"""Our nexthops and nexthop groups in the kernel."""

import errno
from collections.abc import Callable, Collection, Container, Iterable, Mapping

from mdtd.kernel.netlink import Message, Netlink, Refusal
from mdtd.kernel.objects import nexthops
from mdtd.kernel.objects.nexthops import FoundNexthop, Members
from mdtd.kernel.wanted import Group, Named, Weights
from mdtd.net.devices import Gateway
from mdtd.net.family import IPV6, Family, family_of, format_address

_ALREADY_GONE = (errno.ENOENT, errno.ESRCH, errno.EINVAL)


def is_gone(refusal: Refusal | None) -> bool:
    """After a request to delete."""
    return not refusal or refusal.code in _ALREADY_GONE


def _buckets(group: Group) -> int:
    return group.buckets if isinstance(group, Named) else 0


def _share_of(family: Family, protocol: int, found: list[FoundNexthop]) -> list[FoundNexthop]:
    """A daemon that routed only IPv4 may have counted on into the IDs of IPv6."""
    ours, ids = [e for e in found if e.protocol == protocol], nexthops.id_range(IPV6, protocol)
    ipv6 = {e.id for e in ours if e.id in ids and family_of(e.gateway.address) is IPV6}
    ipv6 |= {e.id for e in ours if e.members and e.members[0][0] in ipv6}
    return [each for each in ours if (each.id in ipv6) == (family is IPV6)]


class Groups:
    """Those of one family's routes. The other family's are as foreign as another program's."""

    def __init__(
        self, write: Callable[[list[Message]], list[Refusal | None]], family: Family, protocol: int
    ) -> None:
        self.ids: dict[Group, int] = {}
        self.stand_ins: dict[Group, int] = {}  # a single nexthop, where no group would do
        self.refused: dict[Group, Members] = {}  # by the last `write`, with the best hop first
        self.named: dict[Named, Weights] = {}
        self.untidy = False  # there may be something to sweep
        self.banned: frozenset[tuple[int, int]] = frozenset()
        """Gateways known to be dead, as ifindex and address. Any thread may replace this."""
        self._write = write
        self._family, self._protocol = family, protocol
        self._range = nexthops.id_range(family, protocol)
        self._last_id = self._range.start - 1
        self._foreign_ids: set[int] = set()
        # Our record of what the kernel holds, by ID.
        self._nexthops: dict[int, Gateway] = {}
        self._groups: dict[int, tuple[Members, int]] = {}  # with the number of buckets
        self._orphans: set[int] = set()  # groups from before a restart

    def __len__(self) -> int:
        return len(self._groups)

    def reread(self, kernel: Netlink) -> set[int]:
        """Carrier loss silently deletes nexthops and emptied groups. Return their IDs."""
        self.untidy = True
        before = self._nexthops.keys() | self._groups.keys()
        found = nexthops.dump_nexthops(kernel)
        ours = _share_of(self._family, self._protocol, found)
        self._foreign_ids = {each.id for each in found} - {each.id for each in ours}
        self._last_id = max([self._last_id, *(each.id for each in ours if each.id in self._range)])
        self._nexthops = {each.id: each.gateway for each in ours if not each.members}
        groups = {each.id: (each.members, each.buckets) for each in ours if each.members}
        self._groups = groups
        self.ids = {group: each for group, each in self.ids.items() if each in groups}
        self._orphans = groups.keys() - self.ids.values()
        return before - {each.id for each in ours}

    def nexthops_to(self, ifindex: int, address: int) -> list[int]:
        """Any thread may call this."""
        known = self._nexthops.copy()
        return [each for each, gateway in known.items() if gateway[:2] == (ifindex, address)]

    def hops(self, group: Group) -> Weights:
        """That it should have."""
        return self.named[group] if isinstance(group, Named) else group

    def held_hops(self, group_id: int) -> list[Gateway]:
        """That the kernel has. It is empty if we know of no such group."""
        members, _ = self._groups.get(group_id, ((), 0))
        return [self._nexthops[each] for each, _ in members if each in self._nexthops]

    def is_safe(self, group: Named, leeway: Collection[Gateway] | None) -> bool:
        """Whether its new hops can wait. Without `leeway`, it must have a best one already."""
        held, wanted = set(self.held_hops(self.ids.get(group, 0))), self.named[group]
        if leeway is not None:
            return bool(held) and held.issubset(leeway)
        return wanted[0][0] in held and held.issubset(gateway for gateway, _ in wanted)

    def stopgap(self, group: Named) -> Weights:
        """Its new hops, without those that may still lack their guards."""
        held, (best, *others) = self.held_hops(self.ids.get(group, 0)), self.named[group]
        return best, *(each for each in others if each[0] in held)

    def write(
        self, wanted: Mapping[Group, Iterable[int]], stopgaps: Container[Group] = ()
    ) -> dict[Group, str]:
        """Each group comes with the IDs that its routes have now, in case it can adopt one.

        Return those that lack a hop or were refused, and why. One that has no hop at all is left
        out of `ids`.
        """
        hops = {
            g: self.stopgap(g) if isinstance(g, Named) and g in stopgaps else self.hops(g)
            for g in wanted
        }
        nexthop_ids, refused = self._add_nexthops({e for each in hops.values() for e, _ in each})
        troubles = {
            g: refused[e] for g in (hops if refused else ()) for e, _ in hops[g] if e in refused
        }
        members = {
            group: tuple((nexthop_ids[e], weight) for e, weight in weights if e in nexthop_ids)
            for group, weights in hops.items()
        }
        for group in hops if self.stand_ins else ():
            self.stand_ins.pop(group, None)
        reasons = self._set(members, wanted)
        self.refused = {group: members[group] for group in reasons}
        return troubles | reasons

    def make_do(self) -> None:
        """Give the refused groups fewer hops: their heaviest with equal weights, or else the best.

        A resilient group gets none, since the route behind it has the same hops.
        """
        refused = {g: each for g, each in self.refused.items() if not _buckets(g)}
        heaviest = {
            group: tuple((member, 1) for member, weight in members if weight == members[0][1])
            for group, members in refused.items()
        }
        hopeless = self._set(heaviest, {})
        self.stand_ins |= {group: refused[group][0][0] for group in hopeless}
        for group in self.refused.keys() - refused.keys() | hopeless.keys():
            del self.ids[group]  # its old hops may loop now, so its routes must leave it

    def _set(
        self, wanted: Mapping[Group, Members], present: Mapping[Group, Iterable[int]]
    ) -> dict[Group, str]:
        """Return those that the kernel refused, and why."""
        changes, messages = [], []
        for group, members in wanted.items():
            if not members:
                self.ids.pop(group, None)
                continue
            # In the order of the gateways, so that a flow keeps its hop when the ranking changes.
            ordered = sorted(members, key=lambda each: self._nexthops[each[0]])
            content = tuple(ordered), _buckets(group)
            if group not in self.ids:
                self.ids[group] = self._adopt(present.get(group, ()), content) or self._new_id()
            old = self._groups.get(self.ids[group])
            if old != content:
                changes.append((group, content))
                messages.append(
                    nexthops.set_group(self.ids[group], *content, self._protocol, not old)
                )
        reasons = {}
        for (group, content), refusal in zip(changes, self._write(messages), strict=True):
            if refusal:
                reasons[group] = f"nexthop group: {refusal.text}"
            else:
                self._groups[self.ids[group]] = content
        return reasons

    def sweep(self, in_use: Collection[int]) -> None:
        """Delete the other groups, and the nexthops that are then in none."""
        self.ids = {group: each for group, each in self.ids.items() if each in in_use}
        self.stand_ins = {group: each for group, each in self.stand_ins.items() if each in in_use}
        for each in self._delete([each for each in self._groups if each not in in_use]):
            del self._groups[each]
        members = {member for members, _ in self._groups.values() for member, _ in members}
        for each in self._delete(list(self._nexthops.keys() - members - set(in_use))):
            del self._nexthops[each]
        self.untidy = False

    def _delete(self, ids: list[int]) -> list[int]:
        results = self._write([nexthops.delete_nexthop(each) for each in ids])
        return [each for each, refusal in zip(ids, results, strict=True) if is_gone(refusal)]

    def _add_nexthops(
        self, gateways: set[Gateway]
    ) -> tuple[dict[Gateway, int], dict[Gateway, str]]:
        gateways = {gateway for gateway in gateways if gateway[:2] not in self.banned}
        ids = {gateway: each for each, gateway in self._nexthops.items() if gateway in gateways}
        new = [(self._new_id(), gateway) for gateway in sorted(gateways - ids.keys())]
        results = self._write([nexthops.add_nexthop(*each, self._protocol) for each in new])
        refused = {}
        for (nexthop_id, gateway), refusal in zip(new, results, strict=True):
            if refusal:
                refused[gateway] = f"next hop {format_address(gateway.address)}: {refusal.text}"
            else:
                ids[gateway] = nexthop_id
                self._nexthops[nexthop_id] = gateway
        return ids, refused

    def _adopt(self, candidates: Iterable[int], content: tuple[Members, int]) -> int | None:
        for each in self._orphans.intersection(candidates) if self._orphans else ():
            if self._groups.get(each) == content:
                self._orphans.remove(each)
                return each
        return None

    def _new_id(self) -> int:
        first, last = self._range[0], self._range[-1]
        while True:
            new = self._last_id = self._last_id + 1 if self._last_id < last else first
            if not (new in self._foreign_ids or new in self._nexthops or new in self._groups):
                return new
