"""The neighbours in the other areas, which note when each summary reaches them."""

import os
import socket
import struct
import time
from contextlib import suppress

from benchmarks.convergence.injector import Injector, serve
from benchmarks.convergence.listener import enlarge_buffer
from mdtd.net.family import IPV4
from mdtd.ospf.versions import VERSIONS
from mdtd.ospf.wire import packets
from mdtd.ospf.wire.lsa import Kind, is_intact

SO_TIMESTAMPNS = 35


class Observer(Injector):
    def load(self, protocol, links, mtu):
        """Each link is a device's name, a router ID and an address. They are in areas 1, 2, ..."""
        self._version, self._seen = VERSIONS[protocol], set()
        for area, link in enumerate(links, 1):
            self._add(protocol, area, mtu, *link)
        # The kernel stamps a copy of each packet, so our own slowness does not count.
        kind = socket.SOCK_RAW | socket.SOCK_NONBLOCK
        self._tap = socket.socket(self._version.family.af, kind, packets.IP_PROTOCOL)
        self._tap.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        enlarge_buffer(self._tap)

    def arrivals(self):
        """When each new instance of a summary came, since the last call."""
        times, offset = [], time.time() - time.monotonic()
        with suppress(BlockingIOError):
            while True:
                data, [(_, _, stamp)], _, _ = self._tap.recvmsg(1 << 16, 64)
                seconds, nanoseconds = struct.unpack("ll", stamp)
                new = {*self._summaries_in(data)} - self._seen
                self._seen |= new
                times += [seconds + nanoseconds / 1e9 - offset] * len(new)
        return times

    def metrics(self):
        """For each area, of the summaries that it holds."""
        prefix_in = self._version.prefix_in
        return [
            {
                prefix_in(key.type, key.id, entry.lsa.body): entry.lsa.body.metric
                for key, entry in area.database.entries.items()
                if instance.context.kind(key) is Kind.SUMMARY and not entry.flushed
            }
            for instance in self._instances.values()
            for area in instance.areas.values()
        ]

    def _summaries_in(self, data):
        codec = self._version.codec
        payload = data[4 * (data[0] & 15) :] if self._version.family is IPV4 else data
        envelope = codec.decode_envelope(payload)
        packet = codec.open(envelope, payload)
        for each in packet.lsas if isinstance(packet, packets.Update) else ():
            lsa_type, lsa_id, _ = codec.identity.unpack_from(each)
            # FRR 8.4 sometimes sends one with a wrong checksum, before the right one.
            if codec.kind(lsa_type, lsa_id) is Kind.SUMMARY and is_intact(each):
                yield envelope.area, each[2:]


if __name__ == "__main__":
    os.nice(10)  # the daemon under test comes first
    serve(Observer)
