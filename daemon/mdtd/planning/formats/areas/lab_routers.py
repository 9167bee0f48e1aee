"""A lab's router in mdtd's terms, whatever it runs. `mdtd import` reads the other configs."""

import re
import tomllib
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from mdtd.base.defaults import ProtocolName
from mdtd.base.errors import InputError
from mdtd.base.text import read_text
from mdtd.config import Config, load_config
from mdtd.config.protocols import ROUTED
from mdtd.importing import Reading, read_router, to_toml
from mdtd.lab.software import software_of
from mdtd.lab.spec import MAX_MEBIBYTES, LabSpec, Node
from mdtd.net.devices import Device
from mdtd.net.family import IPV4
from mdtd.net.identifiers import parse_dotted
from mdtd.net.prefix import Prefix
from mdtd.net.routes import ForeignRoute
from mdtd.planning.formats import lab_nodes

_AREA = re.compile(r"^[^!#\n]*?\barea\s+(\d[\d.]*)", re.MULTILINE)


class LabRouter(NamedTuple):
    id: int
    config: Config  # as the protocol sees it
    devices: dict[str, Device]
    statics: dict[Prefix, ForeignRoute]
    notes: list[str]


def areas_named(node: Node, protocol: ProtocolName) -> set[int]:
    """At a glance, so that a lab of one area does not depend on the import of its configs."""
    file = lab_nodes.config_of(node)
    assert file
    if software_of(node) == "mdtd":
        return {each.id for each in load_config(file).for_protocol(protocol).areas}
    found = set()
    for text in _AREA.findall(read_text(file, MAX_MEBIBYTES)):
        with suppress(OSError, ValueError):
            found.add(int(text) if text.isdigit() else parse_dotted(text))
    return found


def area_of_device(spec: LabSpec, name: str, interface: str, protocol: ProtocolName) -> int | None:
    """In which it forms adjacencies. The router is in at least one area."""
    if len(areas := areas_named(spec.nodes[name], protocol)) == 1:
        return min(areas)
    router = read_lab_router(spec, name, protocol)
    return next(iter(router.config.areas_on(router.devices[interface])), None)


def read_lab_router(spec: LabSpec, name: str, protocol: ProtocolName) -> LabRouter:
    node = spec.nodes[name]
    file = lab_nodes.config_of(node)
    assert file
    frr = read_text(file, MAX_MEBIBYTES) if software_of(node) == "frr" else ""
    wired = (end.interface for wire in spec.wires for end in wire.ends if end.node == name)
    names = dict.fromkeys(["lo", *wired, *lab_nodes.addressed_devices(node)])
    devices = {
        each: lab_nodes.device_of(node, each, frr)._replace(ifindex=at)
        for at, each in enumerate(names, 1)
    }
    notes = []
    if software_of(node) == "mdtd":
        config = load_config(file).for_protocol(protocol)
    else:
        reading = Reading()
        router = read_router([file], reading)
        config = Config.model_validate(tomllib.loads(to_toml(router, reading)))
        config = config.for_protocol(protocol)
        used = {
            e.area for own in router.instances if own.protocol == protocol for e in own.interfaces
        }
        if not used <= {each.id for each in config.areas}:
            raise InputError(
                f"{file}: 'mdtd import' cannot carry over all of its areas; bring the lab up, and "
                "study the databases of its routers"
            )
        notes = [str(each) for each in reading.notes if "is not carried over" in each.text]
    if not (router_id := config.router_id or _chosen_id(devices.values())):
        raise InputError(f"{file}: gives no router ID, and the node has no IPv4 address; set one")
    statics = lab_nodes.static_routes(node, ROUTED[protocol], frr)
    return LabRouter(router_id, config, devices, statics, notes)


def _chosen_id(devices: Iterable[Device]) -> int:
    """The highest IPv4 address, of the loopback if that has one."""
    addresses = ((each.loopback, e) for each in devices for e in each.addresses)
    return max(((lo, e.local) for lo, e in addresses if e.subnet.family is IPV4), default=(0, 0))[1]
