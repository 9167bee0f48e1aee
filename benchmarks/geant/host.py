"""Sends and receives one host's flows: `python host.py ADDRESS SEGMENT RATE`.

It prints a line when it listens, and then reads a line of JSON: its flows, each as
[start by the monotonic clock, address, bytes]. At the end of its input it prints what it saw.
"""

import asyncio
import json
import socket
import struct
import sys
import time
from contextlib import suppress

PORT = 5302
WINDOW = 65  # segments, as in the paper
SO_MAX_PACING_RATE = 47
RESET_ON_CLOSE = struct.pack("ii", 1, 0)
READ = 50_000  # bytes for which a receiver wakes, which spares the processor


class Host:
    def __init__(self, address, segment, rate):
        self.address, self.segment, self.rate = address, segment, rate
        self.loop = asyncio.get_running_loop()
        self.receiving = set()
        self.received = 0
        self.delays = []  # by which each flow started late

    def tcp_socket(self):
        made = socket.socket()
        made.setblocking(False)
        made.setsockopt(socket.IPPROTO_TCP, socket.TCP_CONGESTION, b"reno")
        made.setsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG, self.segment)
        made.setsockopt(socket.IPPROTO_TCP, socket.TCP_WINDOW_CLAMP, WINDOW * self.segment)
        made.setsockopt(socket.SOL_SOCKET, SO_MAX_PACING_RATE, self.rate)
        # So that no flow outlives its run.
        made.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, RESET_ON_CLOSE)
        return made

    async def send(self, start, target, size):
        await asyncio.sleep(start - time.monotonic())
        self.delays.append(time.monotonic() - start)
        with self.tcp_socket() as flow, suppress(ConnectionError):
            await self.loop.sock_connect(flow, (target, PORT))
            await self.loop.sock_sendall(flow, bytes(size))
            flow.shutdown(socket.SHUT_WR)
            await self.loop.sock_recv(flow, 1)  # until the receiver has it all, and resets

    def accept(self, listener):
        flow, _ = listener.accept()
        flow.setblocking(False)
        flow.setsockopt(socket.SOL_SOCKET, socket.SO_RCVLOWAT, READ)
        self.receiving.add(flow)
        self.loop.add_reader(flow, self.read, flow)

    def read(self, flow):
        try:
            size = len(flow.recv(1 << 20))
        except BlockingIOError:
            return
        except ConnectionResetError:
            size = 0
        self.received += size
        if not size:
            self.receiving.remove(flow)
            self.loop.remove_reader(flow)
            flow.close()

    async def run(self):
        with self.tcp_socket() as listener:
            listener.bind((self.address, PORT))
            listener.listen(512)
            self.loop.add_reader(listener, self.accept, listener)
            print(flush=True)
            flows = json.loads(sys.stdin.readline() or "[]")
            sending = [asyncio.create_task(self.send(*each)) for each in flows]
            await asyncio.to_thread(sys.stdin.read)
            for flow in list(self.receiving):
                self.read(flow)
            print(json.dumps({"received": self.received, "delays": self.delays}), flush=True)
            for each in sending:
                each.cancel()


async def main(address, segment, rate):
    await Host(address, int(segment), int(rate)).run()


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
