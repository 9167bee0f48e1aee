"""Spreading one node's TLVs over its fragments.

An item stays in its fragment. Were it to move, a router that had heard of only one of the two
changes would miss a link or a prefix (section 7.3.4.4).
"""

from collections.abc import Hashable, Iterable, Mapping

from mdtd.isis.wire.writing import Item, Items, pack

FRAGMENTS = 256
_TLV_HEADS, _FILL = 60, 0.965  # bytes for the first TLV of each type, and the share after those


class Pages:
    def __init__(self, room: int) -> None:
        """`room` is for the TLVs of one fragment."""
        self.changed: set[int] = set()  # fragments; the caller empties it
        self.left_out: dict[Hashable, int] = {}  # by group: the items that found no room
        self._room = int((room - _TLV_HEADS) * _FILL)
        self._groups: dict[Hashable, Items] = {}
        self._pages: list[dict[tuple[Hashable, Hashable], Item]] = [{} for _ in range(FRAGMENTS)]
        self._used = [0] * FRAGMENTS
        self._places: dict[tuple[Hashable, Hashable], int] = {}
        self._former: dict[Hashable, int] = {}

    def tlvs(self, fragment: int) -> bytes | None:
        """None for one that is not in use."""
        page = self._pages[fragment]
        return pack(page.values()) if page else None

    def adopt(self, fragment: int, keys: Iterable[Hashable]) -> None:
        """These were in this fragment before a restart."""
        self._former |= dict.fromkeys(keys, fragment)

    def forget_former(self) -> None:
        self._former = {}

    def want(self, group: Hashable, items: Mapping[Hashable, Item], fragments: range) -> None:
        """In place of the group's old items. Each goes into the first fragment with room."""
        old = self._groups.get(group, {})
        placed = self._groups[group] = {k: e for k, e in old.items() if items.get(k) == e}
        former = {key: self._remove(group, key) for key in old.keys() - placed.keys()}
        homeless = []
        for key in (each for each in items if each not in placed):
            home = former.get(key, self._former.get(key))
            if home is not None and home in fragments and self._fits(home, items[key]):
                self._add(home, group, key, items[key])
            else:
                homeless.append(key)
        open_fragments = iter(fragments)
        fragment = next(open_fragments, None)
        for key in homeless:
            while fragment is not None and not self._fits(fragment, items[key]):
                fragment = next(open_fragments, None)
            if fragment is not None:
                self._add(fragment, group, key, items[key])
        self.left_out[group] = len(items) - len(placed)

    def pin(self, group: Hashable, items: Mapping[Hashable, Item]) -> None:
        """Into the first fragment. What has to make room is placed again by its next `want`."""
        self.want(group, items, range(1))
        while self.left_out[group] and (others := [e for e in self._pages[0] if e[0] != group]):
            other, key = others[-1]
            self._remove(other, key)
            del self._groups[other][key]
            self.want(group, items, range(1))

    def _fits(self, fragment: int, item: Item) -> bool:
        return self._used[fragment] + len(item.data) <= self._room

    def _add(self, fragment: int, group: Hashable, key: Hashable, item: Item) -> None:
        self._pages[fragment][group, key] = self._groups[group][key] = item
        self._places[group, key] = fragment
        self._used[fragment] += len(item.data)
        self.changed.add(fragment)

    def _remove(self, group: Hashable, key: Hashable) -> int:
        fragment = self._places.pop((group, key))
        self._used[fragment] -= len(self._pages[fragment].pop((group, key)).data)
        self.changed.add(fragment)
        return fragment
