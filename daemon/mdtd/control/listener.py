"""Taking the path of the status socket."""

import errno
import os
import socket
from pathlib import Path

from mdtd.base.errors import MdtdError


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
