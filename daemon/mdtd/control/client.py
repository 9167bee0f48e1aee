"""Asking a running daemon."""

import json
import socket
from pathlib import Path
from typing import Any

from mdtd.base.errors import InputError, MdtdError

REPLY_TIMEOUT = 10  # seconds of silence


def ask(path: Path, command: str, **arguments: object) -> dict[str, Any]:
    try:
        with socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(REPLY_TIMEOUT)
            connection.connect(str(path))
            connection.sendall(json.dumps({"command": command, **arguments}).encode() + b"\n")
            with connection.makefile("rb") as stream:
                reply = json.loads(stream.readline())
    except (FileNotFoundError, ConnectionRefusedError):
        raise MdtdError(f"no daemon listens on {path}; start one, or give --socket") from None
    except PermissionError:
        raise MdtdError(f"no permission to open {path}; run as root or join its group") from None
    except OSError as error:
        raise MdtdError(f"{path}: the daemon does not answer: {error.strerror or error}") from None
    except ValueError:
        reply = None
    if not isinstance(reply, dict):
        raise MdtdError(f"{path}: the reply was cut short, or does not come from mdtd")
    if "error" in reply:
        failure = InputError if reply.get("kind") == "input" else MdtdError
        raise failure(*str(reply["error"]).split("\n"))
    return reply
