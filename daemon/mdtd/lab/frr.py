"""Starting the host's FRR in a node, with the daemons that the node's own FRR would start."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from mdtd.base.errors import MdtdError
from mdtd.base.text import read_text
from mdtd.lab.spec import MAX_MEBIBYTES, Node

DAEMONS = "/etc/frr/daemons"
CONFIG = "/etc/frr/frr.conf"
STARTED = "/run/frr/started"  # made once every daemon runs
ENDED = "/run/frr/ended"  # made when the start script ends, well or badly

_SETTING = re.compile(r"""^[ \t]*(?:export )?(\w+)=("[^"]*"|'[^']*'|[^\s#;]*)""", re.MULTILINE)
_DAEMON = re.compile(r"[a-z0-9]+d")
_ROUTER = re.compile(r"^router (ospf6?|bgp|isis|rip|ripng|eigrp|babel)\b(?: (\d+))?", re.MULTILINE)
_REFUSAL = re.compile(r"^line \d+: .*", re.MULTILINE)


class Daemon(NamedTuple):
    program: str
    instance: str = ""

    def __str__(self) -> str:
        return "-".join(filter(None, self))


def start_script(node: Node, is_installed: Callable[[str], bool]) -> str:
    lines = [f"trap 'touch {ENDED}' EXIT"]
    for daemon in daemons_of(node):
        if is_installed(daemon.program):
            instance = f"-n {daemon.instance}" if daemon.instance else ""
            log = f"--log file:/run/frr/{daemon}.log"
            lines.append(f"{daemon.program} -d -u root -g root -P 0 {log} {instance}")
        elif daemon.program != "mgmtd":  # before FRR 9, each daemon reads its own config
            raise MdtdError(f"{DAEMONS} turns on {daemon.program}, which this host's FRR lacks")
    lines.append(f"touch {STARTED}")
    if node.file(CONFIG):  # else each daemon has read a file of its own
        # vtysh only complains if it finds no vtysh.conf, and /etc/frr may be read-only.
        lines += ["[ -e /etc/frr/vtysh.conf ] || touch /etc/frr/vtysh.conf || true", "vtysh -b"]
    return "\n".join(lines)


def ignored_config(node: Node, log: str) -> Iterator[str]:
    """FRR starts in spite of these faults."""
    for refusal in dict.fromkeys(_REFUSAL.findall(log)):
        yield f"FRR refuses {CONFIG}, {refusal.strip()}"
    running = daemons_of(node)
    for protocol, number in _ROUTER.findall(_read(node, CONFIG)):
        needed = Daemon(f"{protocol}d", number if protocol == "ospf" else "")
        if needed not in running:
            yield f"{CONFIG} configures {needed}, which {DAEMONS} does not turn on"


def daemons_of(node: Node) -> list[Daemon]:
    """The file is a shell script, in which FRR takes any value but these for yes."""
    settings = {key: value.strip("\"'") for key, value in _SETTING.findall(_read(node, DAEMONS))}
    enabled = [key for key, value in settings.items() if value not in ("", "no", "0")]
    return [
        Daemon(program, instance)
        for program in dict.fromkeys(["zebra", "mgmtd", "staticd", *enabled])
        if program == "zebra" or _DAEMON.fullmatch(program)
        for instance in re.findall(r"\d+", settings.get(f"{program}_instances", "")) or [""]
    ]


def _read(node: Node, inside: str) -> str:
    file = node.file(inside)
    return read_text(file, MAX_MEBIBYTES) if file else ""
