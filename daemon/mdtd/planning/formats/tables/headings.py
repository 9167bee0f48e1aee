"""What the name of a column or an attribute says, however it is spelled."""

import re
import unicodedata
from enum import Enum, auto
from typing import NamedTuple

from mdtd.planning.formats.tables.numbers import BITS, RATE, TIME, Unit, in_bytes


class Role(Enum):
    ROUTER = auto()
    INTERFACE = auto()
    COST = auto()
    CAPACITY = auto()
    DELAY = auto()
    DEMAND = auto()
    UNIT = auto()
    OTHER = auto()  # known to be none of these
    UNKNOWN = auto()


class Side(Enum):
    """An end of a link. For a number, it is the end at which its direction starts."""

    SOURCE = auto()
    TARGET = auto()


# Of several columns with one role, the one with such a name counts, and the earlier before the
# later.
USUAL_NAMES = {
    Role.ROUTER: ("source", "src", "from", "target", "destination", "dest", "dst", "to"),
    Role.COST: ("cost", "weight", "metric", "igp_metric", "ospf_cost"),
    Role.CAPACITY: ("capacity", "capacity_mbps", "bandwidth", "bw", "link_speed_raw"),
    Role.DELAY: ("delay", "latency"),
    Role.DEMAND: ("amount", "demand", "traffic", "volume"),
}

# The first role that has one of a heading's words is its role.
_WORDS = {
    Role.OTHER: "utilization utilisation util percent used free available reserved loss error"
    " jitter mtu type status state description comment note notes label date",
    Role.UNIT: "unit units",
    Role.COST: "cost costs weight w metric kosten metrik gewicht cout coste costo custo metrica",
    Role.CAPACITY: "capacity cap bandwidth bw speed rate throughput linkspeed linkspeedraw"
    " bandwith bandbreite kapazitat capacite debit capacidad capacidade banda",
    Role.DELAY: "delay latency",
    Role.DEMAND: "amount demand demands traffic volume",
    Role.INTERFACE: "interface intf iface if ifname ifindex int port",
}
_ROLES = {role: set(words.split()) for role, words in _WORDS.items()}
_ENDS = {
    Side.SOURCE: "source src from a local origin start left ingress von quelle",
    Side.TARGET: "target destination dest dst tgt to b z remote egress neighbor neighbour peer"
    " right nach ziel",
}
_SIDES = {word: side for side, words in _ENDS.items() for word in words.split()}
_ROUTERS = {"node", "router", "device", "host", "hostname", "switch"}
_ROUTERS |= {"site", "pop", "city", "end", "endpoint", "side"}
_NAMES = {"name", "id", "ip", "address"}
_REVERSE = {"reverse", "reversed", "rev", "back", "backward", "bwd", "return", "ba", "za"}
_FORWARD = {"forward", "fwd", "ab", "az"}


class Heading(NamedTuple):
    text: str
    words: tuple[str, ...]
    role: Role
    side: Side | None
    unit: Unit | None

    @property
    def rank(self) -> int:
        """Low for the usual names of its role."""
        usual = [name.replace("_", "") for name in USUAL_NAMES.get(self.role, ())]
        name = "".join(self.words)
        return usual.index(name) if name in usual else 99 + ("ip" in self.words)

    @property
    def is_usual(self) -> bool:
        return self.rank < 99

    @property
    def stem(self) -> set[str]:
        """What the columns for the two directions have in common."""
        return set(self.words) - _SIDES.keys() - _REVERSE - _FORWARD


def heading(text: str) -> Heading:
    words = _words(text[:200])
    known = set(words)
    role = next((role for role, names in _ROLES.items() if known & names), Role.UNKNOWN)
    # One letter is no unit here: it may be an initial.
    units = [each for each in re.findall(r"[^\W_]+(?:/\w+)?", text[:200]) + words if len(each) > 1]
    unit = next(filter(None, map((TIME if role is Role.DELAY else RATE).unit, units)), None)
    unit = in_bytes(text[:200]) or unit
    if "".join(words) == "linkspeedraw":  # the Topology Zoo's
        unit = BITS
    side = _side(words)
    if role is Role.UNKNOWN:
        rest = known - _SIDES.keys() - _NAMES - _ROUTERS
        if known & _ROUTERS and rest in ({"1"}, {"2"}):
            role, side = Role.ROUTER, Side.SOURCE if "1" in rest else Side.TARGET
        elif not rest:
            role = Role.ROUTER if side or known & _ROUTERS else Role.OTHER
        elif words[-1] in _NAMES or known & {"area", "vlan"}:
            role = Role.OTHER
        elif unit:
            role = Role.CAPACITY
    return Heading(text, tuple(words), role, side, unit)


def reverse_of(forward: Heading, others: list[Heading]) -> Heading | None:
    """The column that has the same for the way back."""
    if forward.side is Side.TARGET:
        return None
    back = [each for each in others if each.side is Side.TARGET and each.role is not Role.ROUTER]
    fitting = [each for each in back if each.stem == forward.stem]
    if not fitting and forward.role in USUAL_NAMES:
        rivals = [e.stem for e in others if e.side is not Side.TARGET]
        # A column that is called 'reverse' and no more belongs to the cost.
        alike = [e for e in back if (e.role if e.stem else Role.COST) is forward.role]
        fitting = [each for each in alike if each.stem not in rivals]
    return fitting[0] if len(fitting) == 1 else None


def _words(text: str) -> list[str]:
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    parted = re.sub(r"(?<=[a-z])(?=[A-Z0-9])|(?<=[A-Z])(?=[0-9])", " ", plain).lower()
    # As in 'srcnode' or 'NODEA'.
    parted = re.sub(r"\b(src|dst|rev|node|router)(node|router|cost|if|[abz])\b", r"\1 \2", parted)
    return re.findall(r"[^\W_]+", parted)


def _side(words: list[str]) -> Side | None:
    if _REVERSE.intersection(words):
        return Side.TARGET
    if _FORWARD.intersection(words):
        return Side.SOURCE
    marks = [word for word in words if word in _SIDES]
    if len(marks) == 2 and marks[0] == "to":  # the cost to B is that from A
        return Side.SOURCE if _SIDES[marks[1]] is Side.TARGET else Side.TARGET
    return _SIDES[marks[0]] if marks else None
