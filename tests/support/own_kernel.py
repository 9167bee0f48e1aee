"""Tests that drive mdtd's classes against a real kernel, in a namespace of their own."""

import functools
import json
import os
import pickle
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from mdtd.net.devices import Gateway
from mdtd.net.family import parse_address
from tests.support.labs import eventually
from tests.support.shared import REPOSITORY

_CHILD = """
import importlib, pickle, sys
from tests.support import own_kernel
module, name, arguments = pickle.load(sys.stdin.buffer)
own_kernel.add_devices()
getattr(importlib.import_module(module), name).__wrapped__(**arguments)
"""


def in_own_kernel(test):
    """It gets the devices d0 to d2, with 10.0.N.1/24 and fd00:0:N::1/64. Their peers are farN."""

    @functools.wraps(test)
    def run(**arguments):
        module = os.path.relpath(test.__code__.co_filename, REPOSITORY)[:-3].replace("/", ".")
        result = subprocess.run(
            ["unshare", "-Urn", sys.executable, "-c", _CHILD],
            input=pickle.dumps((module, test.__name__, arguments)),
            capture_output=True,
            cwd=REPOSITORY,
        )
        assert result.returncode == 0, result.stderr.decode()[-3000:]

    return pytest.mark.usefixtures("namespaces")(run)


def add_devices():
    Path("/proc/sys/net/ipv6/conf/default/accept_dad").write_text("0")
    ip("link set lo up")
    for n in range(3):
        ip(
            f"link add d{n} up type veth peer name far{n}",
            f"link set far{n} up",
            f"address add 10.0.{n}.1/24 dev d{n}",
            f"address add fd00:0:{n}::1/64 dev d{n}",
        )

    @eventually
    def _():
        assert len(listed("-6 route show fe80::/64")) == 6


def ip(*lines):
    subprocess.run(["ip", "-batch", "-"], input="\n".join(lines), text=True, check=True)


def listed(command):
    return json.loads(subprocess.check_output(["ip", "-json", *command.split()]) or "[]")


def gateway(device, address):
    return Gateway(socket.if_nametoindex(device), parse_address(address))
