"""Observing a lab: the kernel's next hops, and where flows really go."""

import json
import subprocess
import sys
import time
from array import array
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from mdtd.base.errors import MdtdError
from mdtd.lab import traffic
from mdtd.lab.runner import Lab
from mdtd.net.family import IPV4, Family, family_of, parse_address
from mdtd.net.prefix import Prefix

T = TypeVar("T")

POLL_INTERVAL = 0.05
TIMEOUT = 30
_TRAFFIC = [sys.executable, "-P", "-m", traffic.__name__]


def wait_for(what: str, condition: Callable[[], T | None], timeout: float = TIMEOUT) -> T:
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise MdtdError(f"gave up after {timeout:g} s of waiting for {what}")
        time.sleep(POLL_INTERVAL)
    return result


def ip_option(family: Family) -> str:
    """How `ip` and `ping` are told the family."""
    return f"-{family.name[-1]}"


def gateway_of(hop: dict[str, Any]) -> str | None:
    """Of a next hop as `ip -json` prints it, which has another key for the other family's."""
    gateway: str | None = hop.get("gateway") or hop.get("via", {}).get("host")
    return gateway


def kernel_routes(
    lab: Lab, node: str, table: str = "main", protocol: str = "", family: Family = IPV4
) -> dict[str, dict[str, int]]:
    """For each prefix, the route that wins: its gateways with their weights."""
    routes: dict[str, dict[str, int]] = {}
    command = ["ip", ip_option(family), "-json", "route", "show", "table", table]
    for route in json.loads(lab.run(node, *command, *(["protocol", protocol] if protocol else []))):
        prefix = route["dst"].replace("default", str(Prefix.default(family)))
        hops = [hop for hop in route.get("nexthops", [route]) if "linkdown" not in hop["flags"]]
        if hops:
            routes.setdefault(
                prefix if "/" in prefix else f"{prefix}/{family.width}",
                {gateway: hop.get("weight", 1) for hop in hops if (gateway := gateway_of(hop))},
            )
    return routes


def send_flows(lab: Lab, source: tuple[str, str], target: tuple[str, str], flows: int) -> int:
    """Send between two (node, address) pairs. Return how many flows were answered."""
    return send_to_each(lab, source, [target], flows)[0]


def send_to_each(
    lab: Lab, source: tuple[str, str], targets: list[tuple[str, str]], flows: int
) -> list[int]:
    for node, address in targets:
        if not _is_receiving(lab, node, address):
            lab.start(node, *_TRAFFIC, "receive", address)
            wait_for("the receiver", partial(_is_receiving, lab, node, address))
    addresses = (address for _, address in targets)
    printed = lab.run(source[0], *_TRAFFIC, "send", source[1], str(flows), *addresses)
    return [int(each) for each in printed.split()]


def _is_receiving(lab: Lab, node: str, address: str) -> bool:
    value = parse_address(address)
    family = family_of(value)
    words = "".join(f"{word:08X}" for word in array("I", family.pack(value)))
    sockets = lab.network_state(node, "udp" if family is IPV4 else "udp6")
    return f": {words}:{traffic.PORT:04X} " in sockets


@contextmanager
def helper(lab: Lab, node: str | None, *arguments: str) -> Iterator[Callable[..., Any]]:
    """Run one of the traffic programs.

    Calling the result ends the program, after any last input, and gives what it printed.
    """
    command = lab.command(node, [*_TRAFFIC, *arguments])
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout
        process.stdout.readline()
        try:
            yield lambda last="": json.loads(process.communicate(str(last).encode())[0])
        finally:
            if process.returncode is None:
                process.communicate()


def probes_lost(
    lab: Lab, source: tuple[str, str], target: tuple[str, str], during: Callable[[], object]
) -> int:
    """At 1 kHz, so the result is also the outage in milliseconds."""
    with helper(lab, target[0], "count", target[1]) as arrived:
        with helper(lab, source[0], "probe", source[1], target[1]) as sent:
            during()
            total: int = sent()
        return total - int(arrived(total))


def trace_flows(
    lab: Lab, source: tuple[str, str], target: tuple[str, str], flows: int
) -> Counter[tuple[str, ...]]:
    """The routers that flows pass, as seen on the wire, with the number of flows on each route."""
    send_flows(lab, source, target, 1)
    with helper(lab, None, "watch") as finish:
        if lost := flows - send_flows(lab, source, target, flows):
            raise MdtdError(f"{lost} of {flows} flows were lost")
        seen = finish()
    senders = lab.senders()
    return Counter(
        (*(senders[port] for port in ports if port in senders), target[0]) for ports in seen
    )


def packets_sent(lab: Lab) -> Counter[tuple[str, str]]:
    """By node and interface."""
    return Counter(
        {
            (node, device["ifname"]): device["stats64"]["tx"]["packets"]
            for node in lab.nodes
            for device in json.loads(lab.run(node, "ip", "-json", "-statistics", "link"))
        }
    )
