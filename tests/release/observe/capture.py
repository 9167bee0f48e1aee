"""Run in a node. Until the input closes, note the IP packets of a device; then print them."""

import select
import socket
import sys

ALL_PROTOCOLS, IPV4 = 3, 0x0800

if __name__ == "__main__":
    with socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM) as wire:
        wire.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
        wire.bind((sys.argv[1], ALL_PROTOCOLS))
        print("ready", flush=True)
        packets = []
        while wire in select.select([wire, sys.stdin], [], [])[0]:
            data, (_, protocol, *_) = wire.recvfrom(1 << 16)
            if protocol == IPV4:
                packets.append(data.hex())
    print(*packets)
