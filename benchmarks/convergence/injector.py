"""The neighbours of the router under test: one on each link, all with the same database."""

import asyncio
import gc
import logging
import socket
import sys
import time
from math import inf

import structlog

from benchmarks.convergence.remote import answer
from mdtd.base.clock import Clock
from mdtd.config import Config
from mdtd.lab.configs import HELLO
from mdtd.net.devices import Device
from mdtd.ospf.instance import Instance
from mdtd.ospf.states import State
from mdtd.ospf.versions import VERSIONS
from mdtd.ospf.wire import packets
from mdtd.ospf.wire.lsa import LsaKey
from mdtd.ospf.wire.packets import Datagram
from mdtd.service.drivers.ospf.sockets import OspfSockets

INTERFACE = {"name": "*", "network": "point-to-point", "hello_interval": HELLO}
DESCRIPTION = packets.TYPE_CODES[packets.Description]
STATES = {str(state): state for state in State}


class NoOrigination:
    """An instance knows of one link only, so its router LSA comes with the rest of the map."""

    idle = True

    def want(self, group, lsas):
        pass

    def received(self, key):
        pass


class Injector:
    def __init__(self):
        self._loop = asyncio.get_running_loop()
        self._clock = Clock(time.monotonic(), time.time() - time.monotonic())
        self._sockets = None
        self._instances = {}  # by ifindex
        self._devices = []
        self._own = {}  # by ifindex
        self._alarm = None
        self._first_description = None
        self._full = set()
        self._lost = 0

    def load(self, protocol, links, mtu, lsas):
        """Each link is a device's name, a router ID, an address, and the LSAs that stay on it."""
        for *link, own in links:
            instance = self._add(protocol, 0, mtu, *link, own)
            for store in instance.areas.stores:
                store.originator = NoOrigination()
            self._install(instance, lsas)

    def _add(self, protocol, area, mtu, name, router_id, address, own=()):
        self._sockets = self._sockets or OspfSockets(VERSIONS[protocol].codec, self._arrived)
        settings = {"area": {"id": area}, "interface": [INTERFACE | {"protocols": [protocol]}]}
        config = Config.model_validate(settings).for_protocol(protocol)
        device = Device(socket.if_nametoindex(name), name, mtu, True, addresses=(address,))
        self._own[device.ifindex] = own
        self._devices.append(device)
        instance = self._instances[device.ifindex] = Instance(config, router_id, self._clock)
        return instance

    def start(self):
        self._clock.now = time.monotonic()
        self._sockets.open(self._instances.keys())
        for device in self._devices:
            self._instances[device.ifindex].set_device(device)
            self._install(
                self._instances[device.ifindex], self._own[device.ifindex], device.ifindex
            )
        self._poll()

    def send(self, lsas, pause):
        """In one update on the first link. Returns the time of sending.

        The router under test floods them to the other instances. The pause leaves it the CPU.
        """
        self._poll()
        instance = next(iter(self._instances.values()))
        self._install(instance, lsas)
        datagrams = self._outgoing([instance])
        sent = time.monotonic()
        for datagram in datagrams:
            self._transmit(datagram)
        time.sleep(pause)
        self._loop.call_soon(self._poll)
        return sent

    def status(self):
        return {
            "first_description": self._first_description,
            "all_full": len(self._full) == len(self._instances),
            "lost": self._lost,
            "cpu": time.process_time(),
        }

    def _arrived(self, datagrams):
        self._clock.now = time.monotonic()
        for datagram in datagrams:
            self._note(datagram)
            self._instances[datagram.ifindex].receive(datagram)
        self._poll()

    def _note(self, datagram):
        if self._first_description is None and datagram.payload[1] == DESCRIPTION:
            self._first_description = time.monotonic()

    def _poll(self):
        self._clock.now = time.monotonic()
        # They share a clock, so polling one may give another something to send.
        for datagram in self._outgoing(2 * [*self._instances.values()]):
            self._note(datagram)
            self._transmit(datagram)
        self._count_losses()
        if self._alarm:
            self._alarm.cancel()
        if self._clock.deadline() < inf:
            self._alarm = self._loop.call_at(self._clock.deadline(), self._poll)

    def _count_losses(self):
        """An exchange that has to start over counts too."""
        for ifindex, instance in self._instances.items():
            history = instance.ports[ifindex].journal.history
            while history:
                change = history.popleft()
                if change.neighbor is None:
                    continue
                old, new = STATES[change.old], STATES[change.new]
                self._lost += new < State.EXCHANGE <= old
                (self._full.add if new == State.FULL else self._full.discard)(ifindex)

    def _outgoing(self, instances):
        events = (each for instance in instances for each in instance.poll())
        return [each for each in events if isinstance(each, Datagram)]

    def _transmit(self, datagram):
        self._sockets.send(*datagram)

    def _install(self, instance, lsas, link=0):
        (area,), spans_areas = instance.areas.values(), instance.context.codec.spans_areas
        for lsa in lsas:
            store = area.shared if spans_areas(lsa.header.type) else area
            store.flooder.install({LsaKey(*lsa.header[2:5], link): lsa})


async def _answer_all(make):
    target, ended = make(), asyncio.Event()
    loop = asyncio.get_running_loop()
    loop.add_reader(sys.stdin, lambda: answer(target) or ended.set())
    # After an error, the caller would wait for its answer for ever.
    loop.set_exception_handler(
        lambda _, error: (loop.default_exception_handler(error), ended.set())
    )
    await ended.wait()


def serve(make):
    gc.disable()  # a collection over several large databases would stall an exchange
    structlog.configure(
        wrapper_class=structlog.make_filtering_bound_logger(logging.WARNING),
        logger_factory=structlog.PrintLoggerFactory(sys.stderr),
    )
    asyncio.run(_answer_all(make))


if __name__ == "__main__":
    serve(Injector)
