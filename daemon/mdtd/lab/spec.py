"""The part of containerlab's topology format that plain namespaces can honour.

A lab that is only studied may have more: other kinds of node, and binds whose files are missing.
"""

import re
import shlex
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import yaml
from pydantic import (
    BaseModel,
    Field,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from mdtd.base.errors import InputError
from mdtd.base.text import read_text, suggest
from mdtd.config.load import key_path

MAX_MEBIBYTES = 4
MAX_NODES = 500
MAX_LINKS = 5000

# What a link can lead to besides a node. No node can have these names, as they are in brackets.
MANAGEMENT = "(mgmt-net)"
NOWHERE = "(dummy)"
_OUTSIDE_ENDPOINTS = ("host", "macvlan", "mgmt-net")
_ONE_ENDED = (*_OUTSIDE_ENDPOINTS, "dummy", "vxlan", "vxlan-stitch")
_TWO_ENDED = ("veth", "veth-stitch")

_STUDIED = "studied"  # as the context of a validation
_WITH_DEFAULT = re.compile(r"\$\{\w+:?[-=]([^${}]{0,200})\}")


def _check_to_run(value: Any, check: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
    """What is never given to the kernel may be any word, such as another vendor's Gi0/0/1."""
    is_word = isinstance(value, str) and value.isprintable() and 0 < len(value) < 64
    return value if info.context == _STUDIED and is_word else check(value)


_TO_RUN = WrapValidator(_check_to_run)

Name = Annotated[str, Field(pattern=r"^[a-zA-Z0-9][a-zA-Z0-9._|-]*$", max_length=63)]
DeviceName = Annotated[str, Field(pattern=r"^[a-zA-Z0-9][a-zA-Z0-9._-]*$", max_length=15), _TO_RUN]
Sysctl = Annotated[str, Field(pattern=r"^net\.[\w./-]+$"), _TO_RUN]
Mac = Annotated[str, Field(pattern=r"^[0-9a-fA-F]{2}([:-][0-9a-fA-F]{2}){5}$")]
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
    sysctls: dict[Sysctl, Setting] = {}
    startup_config: str | None = Field(default=None, alias="startup-config")
    stages: Any = None

    @model_validator(mode="before")
    @classmethod
    def _without_empty_keys(cls, data: Any) -> Any:
        """People comment out the last item of a list, and containerlab does not mind."""
        return {k: e for k, e in data.items() if e is not None} if isinstance(data, dict) else data

    def over(self, base: "_Options") -> "_Options":
        merged = base.model_dump() | self.model_dump(exclude_none=True)
        merged |= {"binds": base.binds + self.binds, "exec": base.exec + self.exec}
        merged |= {"env": base.env | self.env, "sysctls": base.sysctls | self.sysctls}
        return self.model_copy(update=merged)


class End(BaseModel, frozen=True, coerce_numbers_to_str=True):
    node: str
    interface: DeviceName
    mac: Mac | None = None

    def __str__(self) -> str:
        return f"{self.node}:{self.interface}"


class _Link(BaseModel):
    type: str = "veth"
    endpoints: list[str | End] = []
    endpoint: End | None = None
    mtu: int = Field(9500, ge=68, le=65535)


class _Topology(BaseModel, coerce_numbers_to_str=True):
    defaults: _Options = _Options()
    kinds: dict[str, _Options] = {}
    groups: dict[str, _Options] = {}
    nodes: dict[Name, _Options | None] = Field(min_length=1, max_length=MAX_NODES)
    links: list[_Link] = Field([], max_length=MAX_LINKS)


class _File(BaseModel, coerce_numbers_to_str=True):
    name: Annotated[Name, _TO_RUN]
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
    kind: str = "linux"
    startup_config: str = ""  # a path, or the text itself
    staged: Sequence[list[str]] = ()  # the commands of its `stages`, which only a study follows

    def file(self, inside: str) -> Path | None:
        """The host's file that is bound at a path, by itself or with a folder above it."""
        # Of two binds at one path, the node's own comes after that of its group, and counts.
        for bind in sorted(self.binds, key=lambda bind: len(bind.target))[::-1]:
            if Path(inside).is_relative_to(bind.target):
                found = bind.source / Path(inside).relative_to(bind.target)
                return found if found.is_file() else None
        return None


class Wire(NamedTuple):
    ends: tuple[End, End]
    mtu: int


class LabSpec(NamedTuple):
    name: str
    nodes: dict[str, Node]
    bridges: list[str]
    wires: list[Wire]


def read_lab(path: Path, to_run: bool = True) -> LabSpec:
    try:
        file = _File.model_validate(_read_yaml(path, to_run), context=None if to_run else _STUDIED)
        return _resolve(file, path.parent, to_run)
    except ValidationError as error:
        faults = (f"{path}: {key_path(each['loc'])}: {each['msg']}" for each in error.errors()[:10])
        raise InputError(*faults) from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def _read_yaml(path: Path, to_run: bool) -> dict[str, Any]:
    text = read_text(path, MAX_MEBIBYTES)
    try:
        data = yaml.safe_load(text if to_run else _WITH_DEFAULT.sub(r"\1", text))
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{path}:{mark.line + 1}" if mark else path
        raise InputError(
            f"{place}: is not valid YAML: {getattr(error, 'problem', error)}"
        ) from None
    if not isinstance(data, dict):
        raise ValueError("is not a containerlab topology, which has 'name' and 'topology'")
    return data


def _resolve(file: _File, folder: Path, to_run: bool) -> LabSpec:
    topology = file.topology
    spec = LabSpec(file.name, {}, [], [])
    for name, own in topology.nodes.items():
        options = own or _Options()
        of_kind = topology.kinds.get(options.kind or topology.defaults.kind or "linux", _Options())
        group = options.group or of_kind.group or topology.defaults.group
        options = options.over(topology.groups.get(group or "", _Options()))
        kind = options.kind or topology.defaults.kind or "linux"
        options = options.over(topology.kinds.get(kind, _Options())).over(topology.defaults)
        if kind == "bridge" or (kind == "ovs-bridge" and not to_run):
            spec.bridges.append(name)
        elif kind != "linux" and to_run:
            raise ValueError(f"node {name}: kind {kind!r} needs containerlab; use linux or bridge")
        else:
            try:
                spec.nodes[name] = _node(name, options, folder, to_run)._replace(kind=kind)
            except ValueError as error:
                raise ValueError(f"node {name}: {error}") from None
    taken = set()
    for number, link in enumerate(topology.links, 1):
        one, other = _ends(link, number, topology.nodes, to_run)
        for end in (one, other):
            if str(end) in taken and end.node in topology.nodes:
                raise ValueError(f"link {end}: two links use this interface")
            taken.add(str(end))
        if to_run and one.node in spec.bridges and other.node in spec.bridges:
            raise ValueError(f"link {one}: joins two bridges; use one bridge for the LAN")
        spec.wires.append(Wire((one, other), link.mtu))
    return spec


def _staged(stages: Any) -> Iterator[str]:
    """Those that run in the container. Older releases of containerlab list them by phase."""
    for stage in stages.values() if isinstance(stages, dict) else ():
        listed = stage.get("exec") if isinstance(stage, dict) else None
        for phase in listed.values() if isinstance(listed, dict) else [listed]:
            for each in phase if isinstance(phase, list) else ():
                entry = each if isinstance(each, dict) else {"command": each}
                if entry.get("target") != "host":
                    yield str(entry.get("command", ""))


def _ends(link: _Link, number: int, nodes: Collection[str], to_run: bool) -> tuple[End, End]:
    def known(end: End) -> End:
        if end.node not in nodes:
            raise ValueError(f"link {end}: no such node; {suggest(end.node, nodes)}")
        return end

    def known_or_outside(end: End) -> End:
        if end.node in _OUTSIDE_ENDPOINTS and end.node not in nodes:
            return _outside(end.node, end)
        return known(end)

    name = f"link {link.endpoint or next(iter(link.endpoints), number)}"
    if link.type in _ONE_ENDED:
        if not link.endpoint:
            raise ValueError(f"{name}: a link of type {link.type} needs an 'endpoint'")
        return known(link.endpoint), _outside(link.type, link.endpoint)
    if link.type not in _TWO_ENDED:
        types = suggest(link.type, _TWO_ENDED + _ONE_ENDED)
        raise ValueError(f"{name}: unknown type {link.type!r}; {types}")
    if len(link.endpoints) != 2:
        raise ValueError(f"{name}: a link of type {link.type} needs two 'endpoints'")
    one, other = (known_or_outside(_end(each, to_run)) for each in link.endpoints)
    return one, other


def _outside(link_type: str, end: End) -> End:
    return end.model_copy(update={"node": f"({link_type})", "mac": None})


def _end(end: str | End, to_run: bool) -> End:
    if isinstance(end, End):
        return end
    node, _, interface = end.partition(":")
    try:
        fields = {"node": node, "interface": interface}
        return End.model_validate(fields, context=None if to_run else _STUDIED)
    except ValidationError:
        fix = "write NODE:INTERFACE, with at most 15 letters, digits or ._- in the interface"
        raise ValueError(f"link {end}: {fix}") from None


def _node(name: str, options: _Options, folder: Path, to_run: bool) -> Node:
    def filled_in(text: str) -> str:
        return text.replace("__clabNodeName__", name)

    return Node(
        options.image or "",
        shlex.split(options.entrypoint or "") + shlex.split(options.cmd or ""),
        [_bind(filled_in(e), folder, to_run) for e in options.binds if to_run or ":" in e],
        [shlex.split(line) for line in options.exec if line.strip()],
        {key: str(value) for key, value in options.env.items()},
        {key: str(value) for key, value in options.sysctls.items()},
        startup_config=filled_in(options.startup_config or ""),
        staged=[] if to_run else [*map(shlex.split, _staged(options.stages))],
    )


def _bind(text: str, folder: Path, to_run: bool) -> Bind:
    source, target, mode = [*text.split(":"), "", ""][:3]
    if not target.startswith("/") or not target.strip("/."):
        raise ValueError(f"bind {text!r}: write SOURCE:/ABSOLUTE/TARGET")
    resolved = (folder / Path(source).expanduser()).resolve()
    if to_run and not resolved.exists():
        raise ValueError(f"bind {text!r}: {resolved} does not exist")
    return Bind(str(resolved), target, "ro" in mode.split(","))
