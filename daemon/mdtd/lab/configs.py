"""One router's settings, in the config language of mdtd, FRR or BIRD."""

import json
from collections.abc import Iterator
from typing import NamedTuple

from mdtd.base.defaults import ProtocolName
from mdtd.base.errors import InputError
from mdtd.config.protocols import ROUTED
from mdtd.lab.plan import DEFAULT_PROTOCOLS, Attachment, Protocols, RouterPlan
from mdtd.net.family import IPV4, Family

IMAGE = "mdtd:latest"
HELLO, DEAD = 1, 4  # seconds: a lab should settle while its user watches


class FrrWords(NamedTuple):
    router: str
    interface: str


FRR_WORDS: dict[ProtocolName, FrrWords] = {
    "ospfv2": FrrWords("ospf", "ip ospf"),
    "ospfv3": FrrWords("ospf6", "ipv6 ospf6"),
    "isis": FrrWords("isis", "isis"),
}
ISIS_TAG = "lab"
_FRR_ISIS_TYPES = {"point-to-point": " isis network point-to-point", "passive": " isis passive"}
_BIRD_TYPES = {"broadcast": "type broadcast", "point-to-point": "type ptp", "passive": "stub"}
_BIRD_PROTOCOLS = {"ospfv2": "v2", "ospfv3": "v3 ospf6", "ospfv3-ipv4": "v3 ospf4"}


def render(plan: RouterPlan) -> tuple[str, dict[str, str]]:
    """The image, and the files to bind by their paths in the node."""
    match plan.software:
        case "mdtd":
            return IMAGE, {"/etc/mdtd/mdtd.toml": _mdtd(plan)}
        case "frr":
            if lacking := set(plan.protocols) - FRR_WORDS.keys():
                raise InputError(f"FRR does not have the protocol {min(lacking)}")
            daemons = [f"{FRR_WORDS[each].router}d=yes" for each in plan.protocols]
            files = {
                "/etc/frr/daemons": _lines("zebra=yes", *daemons, "bfdd=yes", "vtysh_enable=yes"),
                "/etc/frr/frr.conf": _frr(plan),
            }
            return "frrouting/frr:v8.4.1", files
        case "bird":
            if "isis" in plan.protocols:
                raise InputError("BIRD does not have the protocol isis")
            return "bird:latest", {"/etc/bird/bird.conf": _bird(plan)}


def _lines(*lines: str) -> str:
    return "".join(f"{line}\n" for line in lines if line)


def _mdtd(plan: RouterPlan) -> str:
    blocks = [_lines(f'router_id = "{plan.loopback}"')]
    if plan.areas or len(plan.area_ids) > 1:
        blocks.append(_lines(plan.extra, plan.extra6))
        blocks += [_lines("[[area]]", f'id = "{e}"', plan.areas.get(e, "")) for e in plan.area_ids]
    else:
        area = _lines("[area]", f'id = "{plan.area}"') if plan.area != "0.0.0.0" else ""
        blocks.append(area + _lines(plan.extra, plan.extra6))
    if "isis" in plan.protocols:
        blocks.append(_mdtd_isis(plan))
    if plan.depth:
        blocks.append(_lines("[multipath]", f"depth = {plan.depth}"))
    blocks.append(
        _lines("[[interface]]", 'name = "lo"', "passive = true", _mdtd_protocols(plan.protocols))
    )
    for each in plan.interfaces:
        protocols = plan.protocols_on(each)
        if each.extra6 or each.cost6 is not None:
            blocks += [
                _mdtd_entry(each, (protocol,), ROUTED.get(protocol, IPV4)) for protocol in protocols
            ]
        elif protocols:
            blocks.append(_mdtd_entry(each, protocols, IPV4))
    return "\n".join(block for block in blocks if block)


def _mdtd_isis(plan: RouterPlan) -> str:
    families = json.dumps([each.name.lower() for each in plan.isis.families])
    settings = f'net = "{plan.net}"', f"level = {plan.isis.level}", f"families = {families}"
    return _lines("[isis]", *settings, plan.isis.extra)


def _mdtd_entry(interface: Attachment, protocols: Protocols, settings: Family) -> str:
    passive = interface.network == "passive"
    return _lines(
        "[[interface]]",
        f'name = "{interface.name}"  # to {interface.peer}',
        f'area = "{interface.area}"' if interface.area else "",
        "passive = true" if passive else f'network = "{interface.network}"',
        f"cost = {interface.cost_in(settings)}",
        "" if passive else f"hello_interval = {HELLO}",
        _mdtd_protocols(protocols),
        interface.extra_in(settings),
    )


def _mdtd_protocols(protocols: Protocols) -> str:
    return "" if protocols == DEFAULT_PROTOCOLS else f"protocols = {json.dumps(protocols)}"


def _frr(plan: RouterPlan) -> str:
    ospf = [each for each in plan.protocols if each in ROUTED]
    loopback = [f" {FRR_WORDS[protocol].interface} area {plan.area}" for protocol in ospf]
    blocks = [_lines(plan.outer)]
    if "isis" in plan.protocols:  # first, or else its interfaces would take both levels
        blocks.append(_lines(*_frr_isis(plan)))
        loopback += [*_frr_isis_families(plan), " isis passive"]
    blocks[-1] += _lines("interface lo", *loopback)
    blocks += [_lines(*_frr_interface(plan, each)) for each in plan.interfaces]
    for protocol in ospf:
        word, extra = FRR_WORDS[protocol].router, plan.extra_in(ROUTED[protocol])
        blocks.append(_lines(f"router {word}", f" {word} router-id {plan.loopback}", extra))
    return "!\n".join(filter(None, blocks))


def _frr_isis(plan: RouterPlan) -> Iterator[str]:
    yield f"router isis {ISIS_TAG}"
    # With the default of 30 s between two LSPs, the lab would take a minute to settle.
    yield from (" lsp-gen-interval 1", " spf-interval 1")
    yield f" is-type level-{plan.isis.level}{'-only' * (plan.isis.level == '2')}"
    yield from (plan.isis.extra, f" net {plan.net}", "!")


def _frr_isis_families(plan: RouterPlan) -> list[str]:
    return [
        f" {'ip' if each is IPV4 else 'ipv6'} router isis {ISIS_TAG}" for each in plan.isis.families
    ]


def _frr_interface(plan: RouterPlan, interface: Attachment) -> Iterator[str]:
    yield f"interface {interface.name}"
    for protocol in plan.protocols_on(interface):
        if protocol == "isis":
            yield from _frr_isis_interface(plan, interface)
            continue
        family = ROUTED[protocol]
        for setting in (
            f"area {plan.area_of(interface)}",
            "passive" if interface.network == "passive" else f"network {interface.network}",
            f"cost {interface.cost_in(family)}",
            f"hello-interval {HELLO}",
            f"dead-interval {DEAD}",
        ):
            yield f" {FRR_WORDS[protocol].interface} {setting}"
        yield interface.extra_in(family)


def _frr_isis_interface(plan: RouterPlan, interface: Attachment) -> Iterator[str]:
    yield from _frr_isis_families(plan)
    yield _FRR_ISIS_TYPES.get(interface.network, "")
    yield f" isis metric {interface.cost}"
    yield from (f" isis hello-interval {HELLO}", f" isis hello-multiplier {DEAD // HELLO}")
    yield interface.isis_extra


def _bird(plan: RouterPlan) -> str:
    return _lines(
        f"router id {plan.loopback};",
        "log stderr all;",
        "protocol device {}",
        plan.outer,
        *(line for protocol in plan.protocols for line in _bird_protocol(plan, protocol)),
    )


def _bird_protocol(plan: RouterPlan, protocol: ProtocolName) -> Iterator[str]:
    family = ROUTED[protocol]
    channel = family.name.lower()
    yield f"protocol kernel {{ {channel} {{ export where source != RTS_STATIC; }}; merge paths; }}"
    yield f"protocol ospf {_BIRD_PROTOCOLS[protocol]} {{"
    if protocol == "ospfv3-ipv4":
        yield "  ipv4;"
    for area in plan.area_ids:
        yield f"  area {area} {{"
        yield from _bird_area(plan, protocol, area)
        yield "  };"
    yield "}"


def _bird_area(plan: RouterPlan, protocol: ProtocolName, area: str) -> Iterator[str]:
    family, home = ROUTED[protocol], area == plan.area
    if home and protocol == "ospfv2":
        yield '    interface "lo" { stub; };'
    elif home:  # BIRD's OSPFv3 ignores a device without a link-local address
        yield f"    stubnet {plan.loopback_in(family)}/{family.width} {{ cost 1; }};"
    for each in plan.interfaces:
        if protocol in plan.protocols_on(each) and plan.area_of(each) == area:
            yield (
                f'    interface "{each.name}" {{ {_BIRD_TYPES[each.network]}; '
                f"cost {each.cost_in(family)}; hello {HELLO}; dead {DEAD}; wait {DEAD}; "
                f"{each.extra_in(family)}}};"
            )
    yield from (plan.areas.get(area, ""), plan.extra_in(family) if home else "")
