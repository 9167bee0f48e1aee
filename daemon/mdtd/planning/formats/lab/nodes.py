"""Each node of a lab, with the routing daemon that it runs and the configs that that reads."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from pathlib import Path, PurePath

from mdtd.base.defaults import ProtocolName
from mdtd.base.text import read_text
from mdtd.config import Config, load_config
from mdtd.importing import Reading, Router
from mdtd.importing.bird import read_bird
from mdtd.importing.frr.daemons import WORDS
from mdtd.importing.frr.syntax import Command, parse
from mdtd.importing.reading import NoIgpError
from mdtd.lab import frr
from mdtd.lab.software import software_of
from mdtd.lab.spec import MAX_MEBIBYTES, LabSpec, Node
from mdtd.planning.formats.lab.commands import commands_of
from mdtd.planning.formats.lab.host import Host

_NAMES = {
    "mdtd": ("mdtd.toml",),
    "frr": ("frr.conf", "Quagga.conf"),
    "bird": ("bird.conf", "bird6.conf"),
}
_FRR_PARTS = ("zebra.conf", "ospfd.conf", "ospf6d.conf", "isisd.conf", "staticd.conf")
_FOLDERS = ("/etc/mdtd", "/etc/frr", "/etc/quagga", "/etc/bird", "/etc", "/usr/local/etc")


@dataclass
class LabNode:
    name: str
    spec: Node
    host: Host
    software: str | None = None
    texts: dict[Path, str] = field(default_factory=dict)  # of its configs
    by_startup_config: bool = False

    @cached_property
    def mdtd(self) -> Config:
        return load_config(next(iter(self.texts)))

    @cached_property
    def frr(self) -> list[Command]:
        texts = self.texts if self.software == "frr" else {}
        return [each for path, text in texts.items() for each in parse(path, text)]

    @cached_property
    def bird(self) -> tuple[Router | None, Reading]:
        reading = Reading({each.target: each.source for each in self.spec.binds})
        try:
            return read_bird(self.texts, reading), reading
        except NoIgpError:
            return None, reading

    @cached_property
    def configured(self) -> list[ProtocolName]:
        if not self.texts:
            return []
        if self.software == "mdtd":
            return self.mdtd.protocols
        if self.software == "bird":
            return [each.protocol for each in self.bird[0].instances] if self.bird[0] else []
        sections = [each.words[1:2] for each in self.frr if each.words[0] == "router"]
        return [protocol for protocol, word in WORDS.items() if [word] in sections]

    @cached_property
    def running(self) -> list[ProtocolName]:
        """FRR's own image would start none without a `daemons` file, but others may."""
        if self.software != "frr" or not self.spec.file(frr.DAEMONS):
            return self.configured
        started = {each.program for each in frr.daemons_of(self.spec)}
        return [each for each in self.configured if f"{WORDS[each]}d" in started]

    def why_not(self, protocol: ProtocolName) -> str:
        """For one that does not run it."""
        if self.spec.kind != "linux":
            return f"the configs of the kind {self.spec.kind} cannot be read"
        if lost := [e.source for e in self.spec.binds if not Path(e.source).exists()]:
            return f"{lost[0]} does not exist"
        if not self.software:
            return "no config of mdtd, FRR or BIRD is bound"
        if not self.texts:
            return f"no config of {self.software} is bound"
        if protocol in self.configured:
            return f"{frr.DAEMONS} does not turn on {WORDS[protocol]}d"
        return f"the config has no {protocol}"


def nodes_of(path: Path, spec: LabSpec) -> dict[str, LabNode]:
    wired: dict[str, dict[str, int]] = {name: {} for name in spec.nodes}
    for wire in spec.wires:
        for end in (each for each in wire.ends if each.node in wired):
            wired[end.node][end.interface] = wire.mtu
    return {name: _node(path, name, each, Host(wired[name])) for name, each in spec.nodes.items()}


def _node(path: Path, name: str, spec: Node, host: Host) -> LabNode:
    node = LabNode(name, spec, host)
    if spec.kind != "linux":
        return node
    commands = commands_of(spec)
    for argv in commands:
        host.run(argv)
    # An image of one's own may have any name, and then the configs tell what it runs.
    named = software_of(spec)
    for software in [named] if named else _NAMES:
        if files := _configs(spec, software, commands):
            node.software = software
            node.texts = {each: read_text(each, MAX_MEBIBYTES) for each in files}
            break
    node.software = node.software or named
    if named and not node.texts:
        node.texts = _startup_config(path, name, spec.startup_config)
        node.by_startup_config = bool(node.texts)
    if node.software in (None, "frr") and (typed := _typed_into_vtysh(commands)):
        node.software = "frr"
        node.texts[Path(f"{path} (vtysh on {name})")] = typed
    host.follow_zebra(node.frr)
    return node


def _configs(node: Node, software: str, commands: list[list[str]]) -> list[Path]:
    program, option = ("vtysh", "-f") if software == "frr" else (software, "-c")
    given = [dict(pairwise(argv)).get(option) for argv in commands if argv[0] == program]
    named = [file for each in given if each and (file := node.file(each))]
    if software != "frr":
        return named[:1] or _bound(node, _NAMES[software])
    # Each daemon reads a file of its own only if there is none for all.
    return [*dict.fromkeys((_bound(node, _NAMES["frr"]) or _bound(node, _FRR_PARTS)) + named)]


def _bound(node: Node, names: tuple[str, ...]) -> list[Path]:
    found = []
    for name in names:
        places = [f"{folder}/{name}" for folder in _FOLDERS]
        places += [
            e.target if e.target.endswith(name) else f"{e.target}/{name}" for e in node.binds
        ]
        found += [*filter(None, map(node.file, places))][:1]
    return found


def _startup_config(path: Path, name: str, value: str) -> dict[Path, str]:
    if "\n" in value:
        return {Path(f"{path} (startup-config of {name})"): value}
    file = path.parent / PurePath(value)
    return {file: read_text(file, MAX_MEBIBYTES)} if file.is_file() else {}


def _typed_into_vtysh(commands: list[list[str]]) -> str:
    lines = []
    for argv in (each for each in commands if each[0] == "vtysh"):
        typed = "\n".join(text for option, text in pairwise(argv) if option == "-c").split("\n")
        if typed[0].startswith("conf"):
            lines += [*typed[1:], "end"]
    return "\n".join(lines)
