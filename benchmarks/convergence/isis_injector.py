"""The neighbours of the router under test, in IS-IS."""

import socket
import time

from benchmarks.convergence.injector import INTERFACE, Injector, serve
from benchmarks.convergence.lsps import LEVEL, net_of
from mdtd.config import Config
from mdtd.isis.instance import Instance
from mdtd.isis.wire import pdus
from mdtd.isis.wire.pdus import Frame, Kind
from mdtd.net.devices import Device
from mdtd.service.drivers.isis.sockets import IsisSockets

ANY_MAC = 1  # on a point-to-point link, the core needs to know only that there is one


class IsisInjector(Injector):
    def load(self, protocol, links, mtu, lsps):
        self._sockets = IsisSockets(self._arrived)
        for name, router_id, address, _ in links:
            isis = {"net": net_of(router_id), "level": LEVEL, "families": ["ipv4"]}
            interface = INTERFACE | {"protocols": [protocol]}
            config = Config.model_validate({"isis": isis, "interface": [interface]})
            ifindex = socket.if_nametoindex(name)
            self._devices.append(Device(ifindex, name, mtu, True, False, (address,), mac=ANY_MAC))
            self._own[ifindex] = ()
            instance = self._instances[ifindex] = Instance(config, self._clock)
            # It knows of one link only, so its own LSP comes with the rest of the map.
            instance.context.leaving = True
            self._install(instance, lsps)

    def _note(self, frame):
        if self._first_description is None and pdus.unwrap(frame.payload).kind is Kind.CSNP:
            self._first_description = time.monotonic()

    def _count_losses(self):
        full = {
            ifindex for ifindex, each in self._instances.items() if each.ports[ifindex].circuit.up
        }
        self._lost += len(self._full - full)
        self._full = full

    def _outgoing(self, instances):
        return [e for instance in instances for e in instance.poll() if isinstance(e, Frame)]

    def _transmit(self, frame):
        self._sockets.send(frame.ifindex, 0, frame.mac, frame.payload)

    def _install(self, instance, lsps, link=0):
        for each in lsps:
            instance.flooder.install(pdus.read(pdus.unwrap(each)))


if __name__ == "__main__":
    serve(IsisInjector)
