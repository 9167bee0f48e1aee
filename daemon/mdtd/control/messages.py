"""What passes over the status socket: one JSON request a line, one JSON reply a line."""

import json
from collections.abc import Awaitable, Callable, Iterable, Iterator
from typing import NamedTuple

from pydantic import BaseModel, ConfigDict, ValidationError

from mdtd.base.defaults import ProtocolName
from mdtd.base.errors import InputError, MdtdError
from mdtd.control.replies import Reply

ROWS_PER_TURN = 50


class Request(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)
    command: str
    prefix: str | None = None
    protocol: ProtocolName | None = None
    area: str | int | None = None


class Listing(NamedTuple):
    """A reply of the form {name: [...]}, produced while it is sent."""

    name: str
    rows: Iterable[Reply]
    head: Reply | None = None  # further fields, which come first


Query = Callable[[Request], Reply | Listing]
Action = Callable[[], Awaitable[Reply]]


def parse_request(line: bytes) -> Request:
    try:
        return Request.model_validate_json(line)
    except ValidationError as error:
        first = error.errors()[0]
        fault = ": ".join([*map(str, first["loc"]), first["msg"]])
        raise InputError(f'{fault}; send one line such as {{"command": "status"}}') from None


def reply_pieces(reply: Reply | Listing) -> Iterator[str]:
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


def error_line(error: MdtdError) -> str:
    kind = "input" if isinstance(error, InputError) else "failure"
    return json.dumps({"error": "\n".join(error.args), "kind": kind}) + "\n"
