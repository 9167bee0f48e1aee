"""Asking the BFD process for a session with each neighbour, and acting on its reports."""

import asyncio
import json
import socket
import sys
from contextlib import suppress
from functools import partial
from itertools import chain, product
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

import structlog

from mdtd.control import replies
from mdtd.control.subject import BfdState
from mdtd.linkstate.events import AdjacenciesChanged, Adjacency
from mdtd.linkstate.source import Source
from mdtd.net.family import IPV6, Family, format_address
from mdtd.service.bus import Bus
from mdtd.service.events import PathFailed

log = structlog.get_logger()

RESPAWN_DELAY = 1
MAX_REPORT_BYTES = 16 << 20

Ends = tuple[int, int, int]  # the ifindex, our address and the neighbour's


class _Client(NamedTuple):
    bus: Bus
    source: Source
    neighbors: dict[Ends, Adjacency]


class BfdDriver:
    """For one family of packets. Protocols that have the same neighbour share its session."""

    def __init__(self, socket_path: str, family: Family) -> None:
        # Each family has its own process, since one from before an upgrade may know only IPv4.
        self._path = Path(f"{socket_path}.bfd{'6' if family is IPV6 else ''}")
        self._clients: list[_Client] = []
        self._sessions: dict[Ends, replies.Bfd] = {}
        self._drops: dict[tuple[int, str], int] = {}
        self._orders: list[tuple[int, ...]] = []
        self._new_orders = asyncio.Event()

    def serve(self, bus: Bus, source: Source) -> None:
        self._clients.append(client := _Client(bus, source, {}))
        bus.subscribe(AdjacenciesChanged, partial(self._adjacencies_changed, client))

    def state(self) -> BfdState:
        return BfdState(self._sessions, self._drops)

    async def run(self) -> None:
        await self._new_orders.wait()
        while True:
            try:
                await self._converse()
                log.error("the BFD process ended; starting another")
            except OSError as error:
                log.error("cannot reach the BFD process; will retry", cause=str(error))
            self._sessions = {}
            await asyncio.sleep(RESPAWN_DELAY)
            self._new_orders.set()

    def shut_down(self) -> None:
        """Without this, the process waits for the next daemon."""
        with suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
            listener.setblocking(False)
            listener.connect(str(self._path))
            listener.sendall(b"null\n")
        self._path.unlink(missing_ok=True)

    def _adjacencies_changed(self, client: _Client, event: AdjacenciesChanged) -> None:
        """RFC 5882, section 4.1: a session lasts from 2-Way on."""
        client.neighbors.clear()
        client.neighbors.update(
            (e.ends, e) for e in event.adjacencies if e.two_way and e.settings.bfd
        )
        timings: dict[Ends, tuple[int, int]] = {}
        for ends, neighbor in chain.from_iterable(e.neighbors.items() for e in self._clients):
            wanted = neighbor.settings.bfd_interval_ms * 1000, neighbor.settings.bfd_multiplier
            timings[ends] = min(wanted, timings.get(ends, wanted), key=prod)  # the quickest
        orders: list[tuple[int, ...]] = [(*ends, *timing) for ends, timing in timings.items()]
        if orders != self._orders:
            self._orders = orders
            self._new_orders.set()

    async def _converse(self) -> None:
        try:
            reader, writer = await asyncio.open_unix_connection(self._path, limit=MAX_REPORT_BYTES)
        except (FileNotFoundError, ConnectionRefusedError):
            await self._spawn()
            reader, writer = await asyncio.open_unix_connection(self._path, limit=MAX_REPORT_BYTES)
        orders = asyncio.create_task(self._give_orders(writer))
        try:
            with suppress(ConnectionError):
                while (line := await reader.readline()).endswith(b"\n"):
                    self._read_report(json.loads(line))
        finally:
            orders.cancel()
            writer.close()

    async def _spawn(self) -> None:
        self._path.unlink(missing_ok=True)
        with socket.socket(socket.AF_UNIX) as listener:
            listener.bind(str(self._path))
            self._path.chmod(0o600)
            listener.listen()
            process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-m", "mdtd.service.bfd_process"),
                stdin=listener.fileno(),
                stdout=asyncio.subprocess.DEVNULL,
                start_new_session=True,
            )
        await process.wait()  # it forks at once

    async def _give_orders(self, pipe: asyncio.StreamWriter) -> None:
        with suppress(ConnectionError):
            while True:
                await self._new_orders.wait()
                self._new_orders.clear()
                pipe.write(json.dumps(self._orders).encode() + b"\n")
                await pipe.drain()

    def _read_report(self, report: dict[str, list[list[Any]]]) -> None:
        for (ifindex, local, peer, independent), client in product(report["failed"], self._clients):
            neighbor = client.neighbors.get((ifindex, local, peer))
            # RFC 5882, section 4.3: a neighbour's BFD may stop with its daemon, unless it has said
            # otherwise. In a restart of ours, a session may be older than we are.
            if (independent or not neighbor.restarting) if neighbor else client.source.restarting:
                next_hop = neighbor.next_hop if neighbor else peer
                client.bus.publish(PathFailed(ifindex, next_hop, neighbor))
        old, self._sessions = self._sessions, {}
        for ifindex, local, peer, state, diagnostic, seconds in report["sessions"]:
            key = ifindex, local, peer
            session = self._sessions[key] = replies.Bfd(
                state=state.title().replace("_", ""),
                diagnostic=diagnostic.lower().replace("_", " "),
                detection_ms=seconds and round(seconds * 1000),
            )
            _log_change(format_address(peer), old.get(key), session)
        self._drops = {(ifindex, why): count for ifindex, why, count in report["drops"]}


def _log_change(peer: str, old: replies.Bfd | None, new: replies.Bfd) -> None:
    if new.diagnostic.startswith("cannot") and new.diagnostic != (old and old.diagnostic):
        log.warning("BFD does not work", peer=peer, why=new.diagnostic)
    if (new.state == "Up") != (old is not None and old.state == "Up"):
        log.info("BFD changed", peer=peer, state=new.state, why=new.diagnostic)
