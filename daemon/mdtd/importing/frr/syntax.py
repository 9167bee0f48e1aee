"""FRR's text as commands in sections.

As in vtysh, indentation means next to nothing: a section lasts until `exit`, or until a command
that belongs to the top level.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path

from mdtd.base.errors import InputError
from mdtd.importing.reading import Place

MAX_LINES = 200_000
UNDOES = "any line that it undoes still counts; import what 'show running-config' prints"

_SECTION = re.compile(
    r"interface \S+( vrf \S+)?$|router \S|route-map \S+ (permit|deny)\b|key chain |vrf \S+$"
    r"|line vty|(bfd|mpls ldp|segment-routing|rpki)$|(pbr-map|nexthop-group|l2vpn|pseudowire) "
)
_IN_VRF = re.compile(r"(no )?ip(v6)? (route|protocol|router-id|nht|import-table) ")
_TOP_LEVEL = re.compile(
    r"(no )?(ip(v6)? (prefix-list|forwarding|access-list)|access-list|hostname|log|debug|frr"
    r"|service|password|enable password|bgp (\S*community-list|as-path))( |$)"
)
_FROM_THE_TERMINAL = re.compile(r"Building configuration|Current configuration")
_PROMPT = re.compile(r"^[\w.@:~()-]+[#$](\s|$)")
_ENDS_IN_CLEAR = re.compile(r"password clear$")
_BEFORE_A_SECRET = re.compile(r"key|pass(?!ive)|secret|md5|auth|community|^clear$", re.IGNORECASE)

# vtysh takes any clear start of a keyword. These are the ones that people shorten, by what they
# follow.
_KEYWORDS = {
    "": "interface network redistribute passive-interface default-information description "
    "neighbor shutdown configure",
    "isis": "circuit-type hello-interval hello-multiplier metric network passive password priority",
    "isis network": "point-to-point",
    "no": "passive-interface shutdown",
    "ip": "address",
    "ip ospf": "cost hello-interval dead-interval network priority passive retransmit-interval",
    "ipv6": "address ospf6",
    "ipv6 ospf6": "cost hello-interval dead-interval network priority passive retransmit-interval",
    "redistribute": "connected static kernel",
    "redistribute ipv4": "connected static kernel",
    "redistribute ipv6": "connected static kernel",
    "default-information": "originate",
}
_FIRST_WORDS = frozenset(
    """aggregation area auto-cost bandwidth call capability compatible continue default-information
    default-metric distance distribute-list echo echo-interval echo-mode fast-reroute
    graceful-restart interface ip key link-params match max-metric maximum-paths minimum-ttl mpls
    mpls-te neighbor network no on-match ospf passive-interface passive-mode pce peer redistribute
    refresh route-map router router-id router-info segment-routing set shutdown summary-address
    timers access-list accept-lifetime send-lifetime cryptographic-algorithm detect-multiplier
    receive-interval transmit-interval profile socket table ipv6 ospf6 stub-router isis net is-type
    area-password domain-password metric-style topology set-overload-bit attached-bit lsp-mtu spf
    set-attached-bit lsp-gen-interval lsp-refresh-interval lsp-timers max-lsp-lifetime spf-interval
    spf-delay-ietf flex-algo advertise-high-metrics advertise-passive-only""".split()  # noqa: SIM905
)


@dataclass
class Command:
    place: Place
    words: list[str] = field(repr=False)
    indent: int
    body: list["Command"] = field(default_factory=list)

    @property
    def vrf(self) -> str | None:
        """The one that it names, unless that is the default."""
        words = self.words
        name = words[words.index("vrf") + 1] if "vrf" in words[:-1] else None
        return None if name == "default" else name

    @property
    def subject(self) -> str:
        """Its start, to name it in a note. An unknown word might be a stray secret."""
        if self.words[0] not in _FIRST_WORDS:
            return "this line"
        shown = []
        for word in self.words[: 4 if self.words[0] in ("no", "match") else 3]:
            shown.append(word[:40])
            if _BEFORE_A_SECRET.search(word):
                break
        return f"'{' '.join(shown)}{' ...' if len(shown) < len(self.words) else ''}'"


def parse(path: Path, text: str) -> list[Command]:
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{path}: is longer than the limit of {MAX_LINES} lines")
    top: list[Command] = []
    section: Command | None = None
    for number, line in enumerate(text.split("\n"), 1):
        in_isis = section is not None and section.words[:2] == ["router", "isis"]
        words = _words(_PROMPT.sub("", line), in_isis)
        joined, indent = " ".join(words), len(line) - len(line.lstrip())
        if not words or _FROM_THE_TERMINAL.match(joined):
            continue
        command = Command(Place(path, number), words, indent)
        kind, inside = (section.words[0], indent > section.indent) if section else ("", False)
        if words[0] in ("end", "exit-vrf"):
            section = None
        elif words[0] in ("exit", "quit"):
            # In BFD and key chains, it may only end a peer or a key.
            if kind == "vrf" or not (inside or kind in ("bfd", "key")):
                section = None
        elif section and in_isis and _belongs_to_isis(section, command):
            section.body.append(command)
        elif _SECTION.match(joined) and not (kind in ("mpls", "l2vpn") and inside):
            section = command
            top.append(command)
        elif section and _stays_in(kind, joined):
            section.body.append(command)
        else:
            # An indented line, such as BGP's `log` or `password`, does not end its section.
            section = section if inside else None
            top.append(command)
    return top


def _stays_in(kind: str, line: str) -> bool:
    if _IN_VRF.match(line):
        return kind == "vrf"
    return not (_TOP_LEVEL.match(line) or (kind == "interface" and line.startswith("router-id ")))


def _belongs_to_isis(section: Command, line: Command) -> bool:
    """Two of its commands look like those of the top level."""
    if line.words[0] == "interface" and line.indent > section.indent + 1:
        return any(each.words == ["segment-routing", "srv6"] for each in section.body[-16:])
    return line.words in (["hostname", "dynamic"], ["no", "hostname", "dynamic"])


def _words(line: str, in_isis: bool) -> list[str]:
    words: list[str] = []
    for word in line.split():
        before = ["key"] if "hash-algo" in words else ["md5", "authentication-key", "key-string"]
        if words and (words[-1] in before or _ENDS_IN_CLEAR.search(" ".join(words[-2:]))):
            words.append(word)  # a secret may look like a comment
        elif in_isis and not words and word == "net":  # elsewhere, it is short for `network`
            words.append(word)
        elif word[0] in "!#":
            break
        else:
            known = _KEYWORDS.get(" ".join(words[:3]), "").split()
            fitting = [each for each in known if len(word) > 2 and each.startswith(word)]
            words.append(fitting[0] if len(fitting) == 1 else word)
    return words
