"""The netlink bytes of many routes. A frame differs from its route's template in a few bytes.

The build compiles this file with the C types in frames.pxd; it also runs as it is.
"""

import sys
from collections.abc import Callable, Iterator
from functools import lru_cache

from mdtd.kernel import netlink
from mdtd.kernel.exchange import Writes
from mdtd.kernel.netlink import Batch
from mdtd.kernel.objects.routes import KernelRoute, add_route, delete_route
from mdtd.net.family import Family
from mdtd.net.prefix import Prefix

LOW = sys.byteorder == "little"
SEQUENCE_AT = 8 if LOW else 11  # its lowest byte, which is enough for a batch
FLAGS_AT = 6 if LOW else 7
LENGTH_AT, ADDRESS_AT = 17, 32
TEMPLATES = 1024  # to keep; a group's ID is not used again, so old ones only take memory


class RouteFrames:
    def __init__(self, family: Family, protocol: int, adding: bool) -> None:
        encode, anywhere = add_route if adding else delete_route, Prefix.default(family)
        self._zero, self._size = family.zero, family.width // 8

        @lru_cache(TEMPLATES)
        def template(route: KernelRoute) -> bytes:
            return netlink.frame(encode(anywhere, route, protocol), 0, 0)

        self._template = template

    def batches(self, writes: Writes) -> Iterator[Batch]:
        start = 0
        while start < len(writes):
            batch = _batch(writes, start, self._template, self._zero, self._size)
            start += batch.size
            yield batch


def _batch(
    writes: Writes, start: int, template_of: Callable[[KernelRoute], bytes], zero: int, size: int
) -> Batch:
    frames, template, last_route = bytearray(), b"", None
    count, most, most_bytes = 0, min(netlink.BATCH, len(writes) - start), netlink.BATCH_BYTES
    at = 0
    while count < most and len(frames) < most_bytes:
        prefix, route = writes[start + count]
        if route is not last_route:
            template, last_route = template_of(route), route
        at = len(frames)
        frames += template
        frames[at + SEQUENCE_AT], frames[at + LENGTH_AT] = count, prefix[1]
        address = (prefix[0] - zero).to_bytes(size)
        for byte in range(size):
            frames[at + ADDRESS_AT + byte] = address[byte]
        count += 1
    frames[at + FLAGS_AT] |= netlink.ACK
    return Batch(frames, count)
