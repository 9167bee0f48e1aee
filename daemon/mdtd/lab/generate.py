"""Writing a containerlab lab, with addresses and configs, for a topology."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import yaml

from mdtd.base.errors import InputError
from mdtd.base.text import suggest
from mdtd.config.interface import MAX_OSPF_COST
from mdtd.config.values import MAX_METRIC
from mdtd.lab import configs
from mdtd.lab.plan import (
    DEFAULT_PROTOCOLS,
    Attachment,
    IsisPlan,
    Protocols,
    RouterPlan,
    families_of,
)
from mdtd.net.family import IPV4, IPV6, Family, format_address, parse_address
from mdtd.topology import Link, Topology

_FIRST_LOOPBACK = parse_address("10.255.0.1")
_FIRST_SUBNET = parse_address("10.0.1.0")
_HOST_SUBNETS = parse_address("10.200.0.0")
_WHOLE_LAB = {IPV4: "10.0.0.0/8", IPV6: "fd00::/16"}
_IPV6_SYSCTLS = {
    "net.ipv6.conf.all.forwarding": 1,
    "net.ipv6.conf.all.keep_addr_on_down": 1,  # as IPv4 does; nothing would add them again
}


class Layout:
    """Node names, interfaces and addresses. Link N has the subnets 10.0.N.0/24 and fd00:0:N::/64.

    With `link_local`, the links between routers get no IPv6 subnet.
    """

    def __init__(
        self,
        topology: Topology,
        protocols: Protocols = DEFAULT_PROTOCOLS,
        link_local: bool = False,
        by_isis: Sequence[Family] = (IPV4,),
    ) -> None:
        """`by_isis` are the families that IS-IS routes, if it is among the protocols."""
        self.protocols, self.families = protocols, families_of(protocols, by_isis)
        self._by_isis = by_isis
        self._link_local = link_local
        self.names = _node_names(sorted(topology.routers), sorted(topology.lans))
        self.routers = {
            self.names[router]: self._router(_FIRST_LOOPBACK + number)
            for number, router in enumerate(sorted(topology.routers))
        }
        self.bridges = [self.names[lan] for lan in sorted(topology.lans)]
        self.wires: list[list[str]] = []
        self.hosts: dict[str, list[str]] = {}  # with their commands
        self._subnets = 0
        between: dict[tuple[str, str], list[Link]] = defaultdict(list)
        for link in sorted(topology.links, key=lambda link: (link.name, link)):
            between[link.source, link.target].append(link)
        for (one, other), links in sorted(between.items()):
            if len(links) != len(between.get((other, one), [])):
                raise InputError(f"a link from {one!r} to {other!r} has no way back; add one")
            if one < other and not topology.lans & {one, other}:
                for pair in zip(links, between[other, one], strict=True):
                    self.wires.append(self._attach(list(pair), "point-to-point"))
        for lan in sorted(topology.lans):
            members = sorted(link for link in topology.links if link.target == lan)
            for number, end in enumerate(self._attach(members, "broadcast"), 1):
                self.wires.append([end, f"{self.names[lan]}:p{self._subnets}-{number}"])

    def node(self, router: str) -> str:
        if self.names.get(router) not in self.routers:
            raise InputError(f"there is no router {router!r}; {suggest(router, self.names)}")
        return self.names[router]

    def add_host(self, router: str) -> None:
        """A host on a passive subnet of its own, out of 10.200.0.0/16 and fd00:200::/32."""
        node = self.node(router)
        subnet, host = _HOST_SUBNETS + (len(self.hosts) + 1 << 8), f"host-{node}"
        if host in self.hosts or host in self.routers or len(self.hosts) == 255:
            raise InputError(f"cannot add the node {host}: each of 255 routers can have one host")
        interface = self._add_interface(node, subnet + 1, 1, "passive", host)
        self.wires.append([f"{node}:{interface.name}", f"{host}:eth1"])
        self.hosts[host] = []
        for family in self.families:
            self.hosts[host] += [
                add_address(_on_subnet(subnet + 2, family), "eth1"),
                # The default routes belong to containerlab's management network.
                f"ip route add {_WHOLE_LAB[family]} via {_spelled(subnet + 1, family)}",
            ]

    def _router(self, loopback: int) -> RouterPlan:
        plan = RouterPlan(_spelled(loopback, IPV4), [], protocols=self.protocols)
        plan.isis = IsisPlan(self._by_isis)
        if IPV6 in self.families:
            plan.loopback6 = _spelled(loopback, IPV6)
        return plan

    def _add_interface(
        self, node: str, address: int, cost: int, network: str, peer: str
    ) -> Attachment:
        interfaces = self.routers[node].interfaces
        interface = Attachment(f"eth{len(interfaces) + 1}", "", cost, network, peer)
        if IPV4 in self.families:
            interface.address = _on_subnet(address, IPV4)
        if IPV6 in self.families and (network == "passive" or not self._link_local):
            interface.address6 = _on_subnet(address, IPV6)
        if self.protocols != DEFAULT_PROTOCOLS:  # so that each run has the same link-local address
            interface.mac = "02:00:00:" + IPV4.pack(address)[1:].hex(":")
        interfaces.append(interface)
        return interface

    def _attach(self, links: list[Link], network: str) -> list[str]:
        """Give each link's source an interface on one new subnet."""
        subnet = _FIRST_SUBNET + (self._subnets << 8)
        self._subnets += 1
        ends = []
        name, highest = (
            ("IS-IS", MAX_METRIC) if self.protocols == ("isis",) else ("OSPF", MAX_OSPF_COST)
        )
        for host, link in enumerate(links, 1):
            if link.cost > highest:
                raise InputError(
                    f"the link from {link.source!r} to {link.target!r} needs the whole cost "
                    f"{link.cost}, and {name}'s highest is {highest}; scale or round the costs"
                )
            node, peer = self.names[link.source], self.names[link.target]
            interface = self._add_interface(node, subnet + host, link.cost, network, peer)
            ends.append(f"{node}:{interface.name}")
        return ends


def _spelled(address: int, family: Family) -> str:
    """10.A.B.C is fd00:A:B::C in IPv6, with the same digits."""
    if family is IPV6:
        address = IPV6.parse("fd00:{1}:{2}::{3}".format(*IPV4.pack(address)))
    return format_address(address)


def _on_subnet(address: int, family: Family) -> str:
    return f"{_spelled(address, family)}/{24 if family is IPV4 else 64}"


def add_address(address: str, device: str) -> str:
    """With `nodad`, the commands that follow can use an IPv6 address at once."""
    return f"ip address add {address} dev {device}" + " nodad" * (":" in address)


def safe_name(name: str, fallback: str) -> str:
    """Fit for a host or a file. A name that has letters, but no Latin one, gives `fallback`."""
    plain = "".join(map(_in_ascii, unicodedata.normalize("NFKD", name)))
    if any(map(str.isalpha, name)) and not any(map(str.isalpha, plain)):
        return fallback
    return "-".join(re.findall(r"[a-zA-Z0-9]+", plain))[:40] or fallback


def _in_ascii(letter: str) -> str:
    """Some Latin letters do not decompose, but their names tell: 'L WITH STROKE', 'SHARP S'."""
    if letter.isascii():
        return letter
    latin = re.match(r"LATIN .*?\b([A-Z]{1,2})( WITH|$)", unicodedata.name(letter, ""))
    return "" if not latin else latin[1] if letter.isupper() else latin[1].lower()


def _node_names(routers: list[str], lans: list[str]) -> dict[str, str]:
    chosen: dict[str, str] = {}
    taken = set()
    for at, name in enumerate(routers + lans, 1):
        base = candidate = safe_name(name, f"router-{at}" if at <= len(routers) else f"lan-{at}")
        number = 1
        while candidate.lower() in taken:
            number += 1
            candidate = f"{base}-{number}"
        taken.add(candidate.lower())
        chosen[name] = candidate
    return chosen


def write_lab(layout: Layout, folder: Path, name: str) -> Path:
    """Return the topology file."""
    nodes: dict[str, dict[str, Any]] = {}
    folder.mkdir(parents=True, exist_ok=True)
    for node, plan in layout.routers.items():
        image, files = configs.render(plan)
        binds = []
        for target, text in files.items():
            file = f"{node}.{Path(target).name.removeprefix('mdtd.')}"
            (folder / file).write_text(text)
            binds.append(f"{file}:{target}")
        nodes[node] = {
            "kind": "linux",
            "image": image,
            "binds": binds,
            **({"sysctls": dict(_IPV6_SYSCTLS)} if IPV6 in plan.families else {}),
            "exec": [*_address_commands(plan), *plan.exec],
        }
    for host, commands in layout.hosts.items():
        nodes[host] = {
            "kind": "linux",
            "image": configs.IMAGE,
            "cmd": "sleep infinity",
            "healthcheck": {"test": ["NONE"]},  # the image's own asks for a daemon
            "exec": commands,
        }
    nodes |= {bridge: {"kind": "bridge"} for bridge in layout.bridges}
    links = [_link(layout, ends) for ends in layout.wires]
    path = folder / f"{name}.clab.yml"
    document = {"name": name, "topology": {"nodes": nodes, "links": links}}
    path.write_text(yaml.safe_dump(document, sort_keys=False, width=200))
    return path


def _address_commands(plan: RouterPlan) -> Iterator[str]:
    for family in plan.families:
        yield add_address(f"{plan.loopback_in(family)}/{family.width}", "lo")
        for each in plan.interfaces:
            if address := each.address_in(family):
                yield add_address(address, each.name)


def _link(layout: Layout, ends: list[str]) -> dict[str, Any]:
    """Only containerlab's long form can give an end its MAC address."""
    endpoints = []
    for end in ends:
        node, _, name = end.partition(":")
        interfaces = layout.routers[node].interfaces if node in layout.routers else []
        mac = next((each.mac for each in interfaces if each.name == name), "")
        endpoints.append({"node": node, "interface": name} | ({"mac": mac} if mac else {}))
    if any("mac" in each for each in endpoints):
        return {"type": "veth", "endpoints": endpoints}
    return {"endpoints": ends}
