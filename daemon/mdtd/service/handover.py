"""Replacing the daemon's process by the code that is now on disk, for `mdtd restart`.

The process ID stays, so no supervisor notices. The environment carries the little state there is.
"""

import os
import signal
import sys
import threading
from typing import NamedTuple, NoReturn

from mdtd.base.defaults import ProtocolName
from mdtd.config.protocols import PROTOCOL_NAMES

SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)

_STATE = "MDTD_RESTARTED"  # "drained" or "undrained"
_DRAIN_ENDS = "MDTD_DRAIN_ENDS"  # by the monotonic clock
_PROTOCOLS = "MDTD_PROTOCOLS_HANDED_OVER"  # a release that has only OSPFv2 does not set it


class Handover(NamedTuple):
    drained: bool
    drain_ends: float | None
    protocols: list[ProtocolName]  # those in which the neighbours wait for us


def take_over() -> Handover | None:
    """None unless this process has replaced another."""
    state, ends = os.environ.pop(_STATE, None), os.environ.pop(_DRAIN_ENDS, None)
    named = os.environ.pop(_PROTOCOLS, "ospfv2").split()
    protocols = [each for each in PROTOCOL_NAMES if each in named]
    return Handover(state == "drained", float(ends) if ends else None, protocols) if state else None


def hold_signals() -> None:
    """Keep them for the next process. Else one could end it before it can clean up."""
    signal.pthread_sigmask(signal.SIG_BLOCK, SIGNALS)
    for number in SIGNALS:  # another thread may still get one, and must pass it on
        signal.signal(number, lambda got, _: signal.pthread_kill(threading.get_ident(), got))


def release_signals() -> None:
    signal.pthread_sigmask(signal.SIG_UNBLOCK, SIGNALS)


def replace_process(handover: Handover) -> NoReturn:
    by_script = os.access(sys.argv[0], os.X_OK)  # which also keeps the process's name
    command = sys.argv if by_script else [sys.executable, *sys.orig_argv[1:]]
    state = {_STATE: "drained" if handover.drained else "undrained"}
    state |= {_PROTOCOLS: " ".join(handover.protocols)}
    state |= {_DRAIN_ENDS: str(handover.drain_ends)} if handover.drain_ends else {}
    os.execve(command[0], command, os.environ | state)
