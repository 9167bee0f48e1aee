"""The status socket: one JSON request a line, one JSON reply a line. See docs/status.md."""

import asyncio
import errno
import json
import os
import socket
from collections.abc import Awaitable, Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from pydantic import BaseModel, ConfigDict, ValidationError

from mdtd.base.errors import InputError, MdtdError
from mdtd.base.text import suggest
from mdtd.control.replies import Reply
from mdtd.service.startup import peer_uid

MAX_REQUEST_BYTES = 4096
MAX_CLIENTS = 64
CLIENT_TIMEOUT = 60  # seconds for a client to send a request, or to make room for more of a reply
ROWS_PER_TURN = 50


class Request(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)
    command: str
    prefix: str | None = None


class Rows(NamedTuple):
    """A reply of the form {name: [...]}, produced while it is sent."""

    name: str
    rows: Iterable[Reply]
    head: Reply | None = None  # further fields, which come first


Handler = Callable[[Request], Reply | Rows]
Action = Callable[[], Awaitable[Reply]]


def listen(path: Path) -> socket.socket:
    """Take the path, if need be from a daemon that has died."""
    listener = socket.socket(socket.AF_UNIX)
    mask = os.umask(0o022)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.is_socket():
            with socket.socket(socket.AF_UNIX) as probe:
                probe.setblocking(False)
                result = probe.connect_ex(str(path))
            if result in (0, errno.EAGAIN):
                raise MdtdError(
                    f"socket: another daemon already listens on {path}; "
                    "stop it, or choose another path"
                )
            if result == errno.ECONNREFUSED:
                path.unlink()
        elif path.exists():
            raise MdtdError(f"socket: {path} exists and is not a socket; choose another path")
        os.umask(0o117)
        listener.bind(str(path))
        listener.listen()
    except OSError as error:
        raise MdtdError(
            f"socket: cannot listen on {path}: {error.strerror}; choose a path that we may write"
        ) from None
    finally:
        os.umask(mask)
    return listener


class StatusServer:
    def __init__(self, queries: Mapping[str, Handler], actions: Mapping[str, Action]) -> None:
        self._queries, self._actions = queries, actions
        self._clients: dict[asyncio.StreamWriter, None] = {}  # the longest idle comes first

    async def serve(self, listener: socket.socket) -> None:
        server = await asyncio.start_unix_server(self._talk, sock=listener, limit=MAX_REQUEST_BYTES)
        try:
            await asyncio.Event().wait()
        finally:
            server.close()
            for writer in self._clients:
                writer.transport.abort()

    async def _talk(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if len(self._clients) >= MAX_CLIENTS:  # silent clients must not lock the operator out
            idlest = next(iter(self._clients))
            del self._clients[idlest]
            idlest.transport.abort()
        self._clients[writer] = None
        writer.transport.set_write_buffer_limits(0)  # so that a drain leaves nothing to abort
        # On shutdown asyncio would log a cancelled client as an error.
        with suppress(OSError, asyncio.CancelledError):
            while line := await self._read(reader, writer):
                await self._send(writer, await self._answer(line, writer) if line.strip() else [""])
        self._clients.pop(writer, None)
        writer.transport.abort()

    async def _read(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> bytes:
        try:
            return await asyncio.wait_for(reader.readline(), CLIENT_TIMEOUT)
        except ValueError:
            limit = f"a request may have at most {MAX_REQUEST_BYTES} bytes"
            await self._send(writer, [_error(InputError(limit))])
            return b""

    async def _send(self, writer: asyncio.StreamWriter, pieces: Iterable[str]) -> None:
        for piece in pieces:
            if writer.is_closing():
                raise ConnectionResetError
            self._clients[writer] = self._clients.pop(writer)
            writer.write(piece.encode())
            await asyncio.wait_for(writer.drain(), CLIENT_TIMEOUT)
            await asyncio.sleep(0)

    async def _answer(self, line: bytes, writer: asyncio.StreamWriter) -> Iterable[str]:
        try:
            request = _parse(line)
            if request.command in self._queries:
                return _pieces(self._queries[request.command](request))
            if request.command not in self._actions:
                known = [*self._queries, *self._actions]
                raise InputError(f"unknown command; {suggest(request.command, known)}")
            if peer_uid(writer.get_extra_info("socket")) not in (0, os.geteuid()):
                raise MdtdError(f"only root or the daemon's own user may {request.command}")
            return _pieces(await self._actions[request.command]())
        except MdtdError as error:
            return [_error(error)]


def _parse(line: bytes) -> Request:
    try:
        return Request.model_validate_json(line)
    except ValidationError as error:
        first = error.errors()[0]
        fault = ": ".join([*map(str, first["loc"]), first["msg"]])
        raise InputError(f'{fault}; send one line such as {{"command": "status"}}') from None


def _pieces(reply: Reply | Rows) -> Iterator[str]:
    if isinstance(reply, Reply):
        yield reply.line() + "\n"
        return
    piece = (reply.head.line()[:-1] + "," if reply.head else "{") + f'"{reply.name}":['
    for count, row in enumerate(reply.rows):
        piece += ("," if count else "") + row.line()
        if count % ROWS_PER_TURN == ROWS_PER_TURN - 1:
            yield piece
            piece = ""
    yield piece + "]}\n"


def _error(error: MdtdError) -> str:
    kind = "input" if isinstance(error, InputError) else "failure"
    return json.dumps({"error": "\n".join(error.args), "kind": kind}) + "\n"
