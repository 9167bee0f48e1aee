"""Bringing a lab up, and working in it.

Each link is two veth pairs that meet at a bridge in the lab's own namespace. So a cut takes the
carrier from both routers, as a pulled cable does, and leaves their configuration alone.
"""

import json
import os
import select
import shlex
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from mdtd.base import defaults
from mdtd.base.errors import InputError, MdtdError
from mdtd.base.text import suggest
from mdtd.lab import frr, holder, software
from mdtd.lab.spec import MANAGEMENT, LabSpec, Node

LOG = "/run/node.log"
COMMAND_TIMEOUT = 120
# Carrier loss takes up to a second to act when the two ends of a veth have the same index.
FIRST_OUTER_INDEX = 100_000


class Lab:
    """A handle on a running lab."""

    def __init__(self, pid: int) -> None:
        self.pid = pid
        self._root = Path(f"/proc/{pid}/root")
        state = json.loads((self._root / holder.STATE).read_text())
        self.name: str = state["name"]
        self.nodes: dict[str, int] = state["pids"]
        self.links: list[list[str]] = state["links"]  # the two ends, as NODE:INTERFACE
        self._switches: list[str] = state["switches"]  # the bridge that each link's ends meet at
        self._env: dict[str, dict[str, str]] = state["env"]

    def path(self, node: str, inside: str) -> Path:
        """A node's file, as seen from the host."""
        return self._process(node) / "root" / inside.lstrip("/")

    def network_state(self, node: str, name: str) -> str:
        """One of the node's files in /proc/net."""
        return (self._process(node) / "net" / name).read_text()

    def socket(self, node: str) -> Path:
        return self.path(node, defaults.SOCKET)

    def command(self, node: str | None, argv: Sequence[str]) -> list[str]:
        """The command line that runs `argv` in a node, or with None between the nodes."""
        inside = self._process(node) if node else Path(f"/proc/{self.pid}")
        enter = ["nsenter", f"--pid=/proc/{self.pid}/ns/pid"]
        enter += [f"--net={inside}/ns/net", f"--mount={inside}/ns/mnt"]
        if node:
            enter.append(f"--uts={inside}/ns/uts")
        if os.geteuid():
            enter += [f"--user=/proc/{self.pid}/ns/user", "--preserve-credentials"]
        env = {"PATH": software.SEARCH_PATH} | self._env.get(node or "", {})
        stay = ["sh", "-c", 'cd "$0" 2>/dev/null; exec "$@"', str(Path.cwd())]
        return [
            *enter,
            "env",
            "--",
            *(f"{key}={value}" for key, value in env.items()),
            *stay,
            *argv,
        ]

    def run(self, node: str | None, *argv: str, feed: str = "") -> str:
        """Run a command to its end and return its output."""
        place = f"{node or 'the lab'}: '{shlex.join(argv)}'"
        try:
            result = subprocess.run(
                self.command(node, argv),
                input=feed,
                capture_output=True,
                errors="replace",
                timeout=COMMAND_TIMEOUT,
            )
        except subprocess.TimeoutExpired:
            raise MdtdError(f"{place} did not end within {COMMAND_TIMEOUT} s") from None
        if result.returncode:
            output = (result.stderr or result.stdout).splitlines()[-10:]
            raise MdtdError(f"{place} failed with status {result.returncode}", *output)
        return result.stdout

    def start(self, node: str, *argv: str) -> None:
        """Run a command in the background, with its output in the node's log."""
        self.run(node, "sh", "-c", f'exec setsid -f "$@" >>{LOG} 2>&1', "sh", *argv)

    def ip(self, node: str | None, *lines: str) -> None:
        self.run(node, "ip", "-batch", "-", feed="\n".join(lines) + "\n")

    def log(self, node: str) -> str:
        with suppress(FileNotFoundError):
            return self.path(node, LOG).read_text(errors="replace")
        return ""

    def cut(self, one: str, other: str | None = None, silent: bool = False) -> None:
        """Take a link's carrier away. A silent cut keeps it, and only loses the packets."""
        action = "nomaster" if silent else "down"
        # One at a time: until the command ends, its lock keeps the kernel from acting on the loss.
        for port, _ in self._ports(one, other):
            self.ip(None, f"link set {port} {action}")

    def restore(self, one: str, other: str | None = None) -> None:
        ports = self._ports(one, other)
        self.ip(None, *(f"link set {port} master {switch} up" for port, switch in ports))

    def senders(self) -> dict[str, str]:
        """For each device between the nodes, the node whose packets arrive on it."""
        return {
            _port(number, side): end.partition(":")[0]
            for number, ends in enumerate(self.links)
            for side, end in enumerate(ends)
        }

    def down(self) -> None:
        with suppress(ProcessLookupError):
            process = os.pidfd_open(self.pid)
            try:
                signal.pidfd_send_signal(process, signal.SIGKILL)
                waiter = select.poll()
                waiter.register(process, select.POLLIN)
                waiter.poll(10_000)
            finally:
                os.close(process)

    def _process(self, node: str) -> Path:
        if node not in self.nodes:
            raise InputError(f"lab {self.name} has no node {node!r}; {suggest(node, self.nodes)}")
        return self._root / "proc" / str(self.nodes[node])

    def _ports(self, one: str, other: str | None) -> list[tuple[str, str]]:
        """The outer ends of the one link that a pair of NODE or NODE:INTERFACE names, in order."""

        def fits(name: str | None, end: str) -> bool:
            return name in (None, end, end.partition(":")[0])

        found = [
            number
            for number, (left, right) in enumerate(self.links)
            if (fits(one, left) and fits(other, right)) or (fits(one, right) and fits(other, left))
        ]
        if len(found) != 1:
            listed = [" ".join(self.links[each]) for each in found or range(len(self.links))]
            fault = "several links fit; name one as NODE:INTERFACE" if found else "no such link"
            raise InputError(f"{one} {other or ''}: {fault}. Choose from: {', '.join(listed[:20])}")
        (number,) = found
        ends = sorted(enumerate(self.links[number]), key=lambda each: not fits(one, each[1]))
        return [
            (_port(number, side), self._switches[number])
            for side, end in ends
            if end.partition(":")[0] in self.nodes
        ]


def _port(link: int, side: int) -> str:
    return f"link{link}{'ab'[side]}"


def running() -> list[Lab]:
    """This user's labs."""
    labs = []
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, ValueError):
            arguments = (process / "cmdline").read_bytes().split(b"\0")
            is_holder = arguments[2:4] == [b"-m", holder.__name__.encode()]
            if is_holder and process.stat().st_uid == os.geteuid():
                labs.append(Lab(int(process.name)))
    return sorted(labs, key=lambda lab: lab.name)


@contextmanager
def bring_up(spec: LabSpec, keep: bool = False) -> Iterator[Lab]:
    """The lab lasts for the block, and no longer than this process, unless it is to be kept."""
    software.require("ip", "iproute2")
    software.require("nsenter", "util-linux")
    commands = {name: _start_command(name, node) for name, node in spec.nodes.items()}
    if any(lab.name == spec.name for lab in running()):
        raise MdtdError(f"lab {spec.name} is already up; 'mdtd lab down -t {spec.name}' removes it")
    plan = _plan(spec)
    with subprocess.Popen(
        [sys.executable, "-P", "-m", holder.__name__, spec.name],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
        start_new_session=True,
    ) as process:
        assert process.stdin and process.stdout
        print(json.dumps(plan), file=process.stdin, flush=True)
        answer = json.loads(process.stdout.readline() or '{"error": "its holder died"}')
        if "error" in answer:
            raise MdtdError(
                f"cannot start lab {spec.name}: {answer['error']}",
                "a lab needs root, or a system that lets users create user namespaces",
            )
        lab, kept = Lab(answer["pid"]), False
        try:
            # In containerlab's order: programs start, then links appear, then `exec` runs.
            for name, node in spec.nodes.items():
                _boot(lab, name, node, commands[name])
            _wait_for_frr(lab, spec)
            _wire(lab, spec, plan["switches"])
            for name, node in spec.nodes.items():
                for argv in node.exec:
                    lab.run(name, *argv)
            yield lab
            if kept := keep:
                print("detach", file=process.stdin, flush=True)
        finally:
            if not kept:
                lab.down()


def _start_command(name: str, node: Node) -> list[str]:
    try:
        return software.start_command(node)
    except MdtdError as error:
        raise MdtdError(f"{name}: {error}") from None


def _plan(spec: LabSpec) -> dict[str, Any]:
    lans = {name: f"lan{number}" for number, name in enumerate([*spec.bridges, MANAGEMENT])}
    return {
        "name": spec.name,
        "binds": {name: node.binds for name, node in spec.nodes.items()},
        "env": {name: node.env for name, node in spec.nodes.items()},
        "links": [[str(end) for end in wire.ends] for wire in spec.wires],
        "switches": [
            next((lans[end.node] for end in wire.ends if end.node in lans), f"link{number}")
            for number, wire in enumerate(spec.wires)
        ],
    }


def _boot(lab: Lab, name: str, node: Node, command: list[str]) -> None:
    for folder in ("/run/frr", "/run/bird"):
        lab.path(name, folder).mkdir(exist_ok=True)
    lab.ip(name, "link set lo up")
    # A new namespace copies some of the host's settings. Start the same way on every host.
    sysctls = {"net.ipv4.ip_forward": "1"}
    sysctls |= {f"net.ipv4.conf.{each}.rp_filter": "0" for each in ("all", "default")}
    for key, value in (sysctls | node.sysctls).items():
        lab.run(name, "tee", "/proc/sys/" + key.replace(".", "/"), feed=value)
    if command:
        lab.start(name, *command)


def _wait_for_frr(lab: Lab, spec: LabSpec) -> None:
    """So that its daemons and its config always meet the links in the same order."""
    deadline = time.monotonic() + COMMAND_TIMEOUT
    for name, node in spec.nodes.items():
        if software.software_of(node) != "frr" or node.command:
            continue
        while not lab.path(name, frr.ENDED).exists() and time.monotonic() < deadline:
            time.sleep(0.02)
        if not lab.path(name, frr.STARTED).exists():
            raise MdtdError(f"{name}: FRR did not start", *lab.log(name).splitlines()[-10:])


def _wire(lab: Lab, spec: LabSpec, switches: list[str]) -> None:
    outer = [
        f"link add {switch} up mtu 65535 type bridge mcast_snooping 0"
        for switch in dict.fromkeys(switches)
    ]
    inner: dict[str, list[str]] = {name: [] for name in spec.nodes}
    for number, wire in enumerate(spec.wires):
        for side, end in enumerate(wire.ends):
            if end.node in spec.nodes:
                port, index = _port(number, side), FIRST_OUTER_INDEX + 2 * number + side
                outer.append(
                    f"link add {port} index {index} mtu 65535 master {switches[number]} up "
                    f"type veth peer name clab-{index} mtu {wire.mtu} netns {lab.nodes[end.node]}"
                )
                inner[end.node].append(f"link set dev clab-{index} name {end.interface}")
                mac = f"address {end.mac.replace('-', ':')} " if end.mac else ""
                inner[end.node].append(f"link set dev {end.interface} {mac}up")
    # The bridges are only cables, and must not speak IPv6 themselves. A kernel may lack it anyway.
    with suppress(MdtdError):
        lab.run(None, "tee", "/proc/sys/net/ipv6/conf/default/disable_ipv6", feed="1")
    lab.ip(None, *outer)
    for name, lines in inner.items():
        lab.ip(name, *lines)
