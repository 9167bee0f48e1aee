"""Notes on what stays in FRR, on what that loses with its IGP, and on what is not understood."""

import re

from mdtd.importing.frr.daemons import IP, WORDS
from mdtd.importing.frr.syntax import UNDOES, Command
from mdtd.importing.reading import Place, Reading
from mdtd.importing.router import Router
from mdtd.net.family import IPV4, IPV6

_PROTOCOL = re.compile(r"router [a-z]+6?\b|mpls ldp|ip(v6)? route\b")
_UNDOES_IPV6 = re.compile(r"no ipv6 (prefix-list|access-list|protocol|route)\b")
# What is read elsewhere, and what has no bearing on OSPF or IS-IS.
_ACCOUNTED_FOR = re.compile(
    r"(interface|route-map|key chain|bfd|vrf|access-list|ip prefix-list|ip protocol|ip router-id"
    r"|router-id)\b|(no )?(frr|hostname|domainname|log|debug|service|password|enable|line|banner"
    r"|agentx|username|ipv6|bgp|ip (forwarding|nht|pim|igmp|msdp|multicast|mroute|as-path"
    r"|\S*community-list)|zebra|fpm|rpki|pbr|nexthop-group|mpls|l2vpn|pseudowire|segment-routing"
    r"|vni|evpn|nhrp|vrrp|dump|mac|configure|write|do|show|vtysh|allow-\S+|exit-\S+)\b"
)


def note_the_rest(
    router: Router, commands: list[Command], gone: set[Place], reading: Reading
) -> bool:
    """Return whether zebra has to stay. `gone` has the places of the sections that we replace."""
    staying = set()
    families = router.families
    replaced = [["router", word] for word in replaced_words(router)]
    in_vrfs = [line for each in commands if each.words[0] == "vrf" for line in each.body]
    for command in (each for each in commands + in_vrfs if each.place not in gone):
        text = " ".join(command.words)
        if command.words[:2] in replaced:
            reason = "one mdtd runs one instance; import it from its own file"
            reading.leave_out(command.place, command.subject, reason)
            staying.add(command.words[1])
        elif protocol := _PROTOCOL.match(text):
            name = "static routes" if protocol[0].endswith(" route") else protocol[0]
            if name not in staying or name != "static routes":
                _note_protocol(router, name, command, reading)
            staying.add(name)
        elif text.startswith("log ") and "quagga" in text:
            reading.note(command.place, "if this is Quagga, set each cost: FRR's defaults are used")
        elif text in [f"no {IP[each]} forwarding" for each in families]:
            reason = "mdtd turns forwarding on, unless you set kernel.set_sysctls = false"
            reading.leave_out(command.place, command.subject, reason)
        elif not _ACCOUNTED_FOR.match(text) or (IPV6 in families and _UNDOES_IPV6.match(text)):
            reason = UNDOES if command.words[0] == "no" else "it is not understood"
            reading.leave_out(command.place, command.subject, reason)
    interfaces = [each for ospf in router.instances for each in ospf.interfaces]
    interfaces += router.isis.interfaces if router.isis else []
    for bfd in [each.bfd for each in interfaces if each.bfd and staying][:1]:
        loser = "mdtd" if router.isis else "OSPF"
        text = f"bfdd and mdtd cannot both have BFD's port; while bfdd runs, {loser} has no BFD"
        reading.note(bfd.place, text)
    return bool(staying)


def replaced_words(router: Router) -> set[str]:
    """FRR's words for the protocols that mdtd takes over."""
    return {WORDS[each.protocol] for each in router.routings}


def _note_protocol(router: Router, name: str, section: Command, reading: Reading) -> None:
    if name == "static routes":
        reading.note(section.place, "static routes stay in FRR; keep zebra and staticd running")
    elif name == "router bgp":
        router.has_bgp = True
        reading.note(section.place, "BGP stays in FRR, with zebra; see docs/bgp.md")
    else:
        reading.note(section.place, f"'{name:.40}' stays in FRR, with zebra")
    if section.vrf == router.routings[0].kernel.vrf:
        _note_takers(router, section, reading)


def _note_takers(router: Router, section: Command, reading: Reading) -> None:
    """Where a protocol that stays redistributes the routes that become mdtd's, or will."""
    families, replaced = router.families, replaced_words(router)
    family = IPV6 if section.words[1] in ("ospf6", "ripng") else IPV4
    for line in section.body:
        reading.check_time(line.place)
        named = IPV6 if "ipv6" in line.words[:2] else None
        match [each for each in line.words if each not in ("ipv4", "ipv6")]:
            case ["address-family" | "exit-address-family", *_]:
                family = named or IPV4
            case ["redistribute", source, *_] if source in replaced:
                reading.note(
                    line.place,
                    "zebra takes mdtd's routes for kernel routes, so this needs 'redistribute "
                    "kernel', with a route map that keeps out the kernel's others",
                )
            case ["redistribute", "kernel", *_] if (named or family) in families:
                text = "'redistribute kernel' will now take mdtd's routes as well"
                reading.note(line.place, text)
