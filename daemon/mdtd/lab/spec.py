"""The part of containerlab's topology format that plain namespaces can honour."""

import shlex
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import yaml
from pydantic import BaseModel, Field, ValidationError

from mdtd.base.errors import InputError
from mdtd.base.text import read_text, suggest
from mdtd.config.load import key_path

MAX_MEBIBYTES = 4
MAX_NODES = 500
MAX_LINKS = 5000

Name = Annotated[str, Field(pattern=r"^[a-zA-Z0-9][a-zA-Z0-9._|-]*$", max_length=63)]
DeviceName = Annotated[str, Field(pattern=r"^[a-zA-Z0-9][a-zA-Z0-9._-]*$", max_length=15)]
Setting = str | int | float | bool


class _Options(BaseModel, coerce_numbers_to_str=True):
    """A node's options. Those that only make sense for a container are ignored."""

    kind: str | None = None
    group: str | None = None
    image: str | None = None
    entrypoint: str | None = None
    cmd: str | None = None
    binds: list[str] = []
    exec: list[str] = []
    env: dict[str, Setting] = {}
    sysctls: dict[Annotated[str, Field(pattern=r"^net\.[\w./-]+$")], Setting] = {}

    def over(self, base: "_Options") -> "_Options":
        merged = base.model_dump() | self.model_dump(exclude_none=True)
        merged |= {"binds": base.binds + self.binds, "exec": base.exec + self.exec}
        merged |= {"env": base.env | self.env, "sysctls": base.sysctls | self.sysctls}
        return _Options(**merged)


class End(BaseModel, frozen=True, coerce_numbers_to_str=True):
    node: str
    interface: DeviceName

    def __str__(self) -> str:
        return f"{self.node}:{self.interface}"


class _Link(BaseModel):
    type: str = Field("veth", pattern="^veth$")
    endpoints: list[str | End] = Field(min_length=2, max_length=2)
    mtu: int = Field(9500, ge=68, le=65535)


class _Topology(BaseModel, coerce_numbers_to_str=True):
    defaults: _Options = _Options()
    kinds: dict[str, _Options] = {}
    groups: dict[str, _Options] = {}
    nodes: dict[Name, _Options | None] = Field(min_length=1, max_length=MAX_NODES)
    links: list[_Link] = Field([], max_length=MAX_LINKS)


class _File(BaseModel, coerce_numbers_to_str=True):
    name: Name
    topology: _Topology


class Bind(NamedTuple):
    source: str
    target: str
    read_only: bool


class Node(NamedTuple):
    image: str
    command: list[str]  # empty for the image's own
    binds: list[Bind]
    exec: list[list[str]]
    env: dict[str, str]
    sysctls: dict[str, str]


class Wire(NamedTuple):
    ends: tuple[End, End]
    mtu: int


class LabSpec(NamedTuple):
    name: str
    nodes: dict[str, Node]
    bridges: list[str]
    wires: list[Wire]


def read_lab(path: Path) -> LabSpec:
    try:
        file = _File.model_validate(_read_yaml(path))
        return _resolve(file, path.parent)
    except ValidationError as error:
        faults = (f"{path}: {key_path(each['loc'])}: {each['msg']}" for each in error.errors()[:10])
        raise InputError(*faults) from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def _read_yaml(path: Path) -> dict[str, Any]:
    try:
        data = yaml.safe_load(read_text(path, MAX_MEBIBYTES))
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{path}:{mark.line + 1}" if mark else path
        raise InputError(
            f"{place}: is not valid YAML: {getattr(error, 'problem', error)}"
        ) from None
    if not isinstance(data, dict):
        raise ValueError("is not a containerlab topology, which has 'name' and 'topology'")
    return data


def _resolve(file: _File, folder: Path) -> LabSpec:
    topology = file.topology
    spec = LabSpec(file.name, {}, [], [])
    for name, own in topology.nodes.items():
        options = own or _Options()
        options = options.over(topology.groups.get(options.group or "", _Options()))
        kind = options.kind or topology.defaults.kind or "linux"
        options = options.over(topology.kinds.get(kind, _Options())).over(topology.defaults)
        if kind == "bridge":
            spec.bridges.append(name)
        elif kind != "linux":
            raise ValueError(f"node {name}: kind {kind!r} needs containerlab; use linux or bridge")
        else:
            try:
                spec.nodes[name] = _node(options, folder)
            except ValueError as error:
                raise ValueError(f"node {name}: {error}") from None
    taken = set()
    for link in topology.links:
        one, other = (_end(each) for each in link.endpoints)
        for end in (one, other):
            if end.node not in topology.nodes:
                raise ValueError(f"link {end}: no such node; {suggest(end.node, topology.nodes)}")
            if end in taken:
                raise ValueError(f"link {end}: two links use this interface")
            taken.add(end)
        if one.node in spec.bridges and other.node in spec.bridges:
            raise ValueError(f"link {one}: joins two bridges; use one bridge for the LAN")
        spec.wires.append(Wire((one, other), link.mtu))
    return spec


def _end(end: str | End) -> End:
    if isinstance(end, End):
        return end
    node, _, interface = end.partition(":")
    try:
        return End(node=node, interface=interface)
    except ValidationError:
        fix = "write NODE:INTERFACE, with at most 15 letters, digits or ._- in the interface"
        raise ValueError(f"link {end}: {fix}") from None


def _node(options: _Options, folder: Path) -> Node:
    return Node(
        options.image or "",
        shlex.split(options.entrypoint or "") + shlex.split(options.cmd or ""),
        [_bind(text, folder) for text in options.binds],
        [shlex.split(line) for line in options.exec if line.strip()],
        {key: str(value) for key, value in options.env.items()},
        {key: str(value) for key, value in options.sysctls.items()},
    )


def _bind(text: str, folder: Path) -> Bind:
    source, target, mode = [*text.split(":"), "", ""][:3]
    if not target.startswith("/") or not target.strip("/."):
        raise ValueError(f"bind {text!r}: write SOURCE:/ABSOLUTE/TARGET")
    resolved = (folder / Path(source).expanduser()).resolve()
    if not resolved.exists():
        raise ValueError(f"bind {text!r}: {resolved} does not exist")
    return Bind(str(resolved), target, "ro" in mode.split(","))
