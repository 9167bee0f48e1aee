"""The routes of one protocol, in eight bytes each for IPv4."""

from array import array
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterator, MutableSequence, Set

from mdtd.kernel.objects.routes import FoundRoute
from mdtd.net.family import IPV4, Family
from mdtd.net.prefix import Prefix

# A record is one integer: the network, the prefix length, and the number of a `FoundRoute`.
_NUMBER_BITS, _LENGTH_BITS = 24, 8
_NUMBER, _LENGTH = (1 << _NUMBER_BITS) - 1, (1 << _LENGTH_BITS) - 1
_BUCKET_BITS = 14  # of the network. Short arrays are quick to insert into


class RouteStore:
    """Records are sorted by prefix. Those of one prefix keep the order that they are given."""

    def __init__(self, family: Family) -> None:
        self.size = 0
        self.kinds: dict[FoundRoute, int] = {}  # each that is in use, with its number
        self.repeated: set[Prefix] = set()  # a dump had one of its routes twice, and so may Linux
        self.selective: Counter[Prefix] = Counter()  # its routes that are only for some packets
        self._family, self._shift = family, family.width - _BUCKET_BITS
        self._buckets: dict[int, MutableSequence[int]] = {}
        self._routes: list[FoundRoute] = []  # by number
        self._uses: list[int] = []
        self._spare_numbers: list[int] = []

    def get(self, prefix: Prefix) -> list[FoundRoute]:
        bucket = self._buckets.get(prefix.network >> self._shift, ())
        first = _record(prefix)
        start = bisect_left(bucket, first)
        end = bisect_left(bucket, first + _NUMBER + 1, start)
        return [self._routes[each & _NUMBER] for each in bucket[start:end]]

    def add(self, prefix: Prefix, route: FoundRoute, last: bool = True) -> None:
        number, first = self._number(route), _record(prefix)
        self._uses[number] += 1
        self.size += 1
        if route.only_for:
            self.selective[prefix] += 1
        key = prefix.network >> self._shift
        if (bucket := self._buckets.get(key)) is None:
            bucket = self._buckets[key] = array("Q") if self._family is IPV4 else []
        bucket.insert(bisect_left(bucket, first + (_NUMBER + 1) * last), first | number)

    def remove(self, prefix: Prefix, route: FoundRoute) -> None:
        key, number, first = prefix.network >> self._shift, self.kinds[route], _record(prefix)
        bucket = self._buckets[key]
        del bucket[bucket.index(first | number, bisect_left(bucket, first))]
        if not bucket:
            del self._buckets[key]
        self.size -= 1
        if route.only_for:
            self.selective[prefix] -= 1
            if not self.selective[prefix]:
                del self.selective[prefix]
        self._uses[number] -= 1
        if not self._uses[number]:
            self._spare_numbers.append(self.kinds.pop(route))

    def within(self, outer: Prefix) -> Iterator[Prefix]:
        """It counts as within itself. A prefix comes once for each of its routes."""
        low, high = _record(outer), _record(Prefix(outer.last + 1, 0))
        keys = range(outer.network >> self._shift, (outer.last >> self._shift) + 1)
        for key in (
            keys if len(keys) < len(self._buckets) else filter(keys.__contains__, self._buckets)
        ):
            if bucket := self._buckets.get(key):
                for at in range(bisect_left(bucket, low), bisect_left(bucket, high)):
                    yield Prefix(*divmod(bucket[at] >> _NUMBER_BITS, 1 << _LENGTH_BITS))

    def select(self, lengths: Set[int], test: Callable[[FoundRoute], bool]) -> Iterator[Prefix]:
        """From a quick copy, so that the store may change while the caller takes its time."""
        numbers = {number for route, number in self.kinds.items() if test(route)}
        buckets = [each[:] for each in self._buckets.values()] if numbers else []
        return (
            Prefix(*divmod(record >> _NUMBER_BITS, 1 << _LENGTH_BITS))
            for bucket in buckets
            for record in bucket
            if record & _NUMBER in numbers and record >> _NUMBER_BITS & _LENGTH in lengths
        )

    def _number(self, route: FoundRoute) -> int:
        number = self.kinds.get(route)
        if number is None and self._spare_numbers:
            number = self.kinds[route] = self._spare_numbers.pop()
            self._routes[number] = route
        elif number is None:
            number = self.kinds[route] = len(self._routes)
            self._routes.append(route)
            self._uses.append(0)
        return number


def _record(prefix: Prefix) -> int:
    return (prefix[0] << _LENGTH_BITS | prefix[1]) << _NUMBER_BITS
