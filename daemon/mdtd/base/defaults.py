"""Defaults and limits, apart from the config so that the command line starts without pydantic."""

import os
from typing import Literal

CONFIG = "/etc/mdtd/mdtd.toml"
SOCKET = "/run/mdtd/mdtd.sock"
PROTOCOL = 109
DTP_PORT = 61_089  # a private port, above those that Linux hands out
MAX_DEPTH = 6

ProtocolName = Literal["ospfv2", "ospfv3", "ospfv3-ipv4", "isis"]
StaticBalance = Literal["weighted", "ecmp"]
Balance = Literal[StaticBalance, "local", "adaptive", "widest"]


def socket() -> str:
    """Several daemons on one machine each have their own, which the unit names."""
    return os.environ.get("MDTD_SOCKET") or SOCKET
