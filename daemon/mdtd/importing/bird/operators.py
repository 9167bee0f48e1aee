"""The values of BIRD's filter language, and what its operators make of them."""

import operator
from enum import Enum, auto
from fnmatch import fnmatchcase
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address, ip_network
from typing import NamedTuple

from mdtd.config.values import MAX_WORD
from mdtd.importing.bird.tokens import Token
from mdtd.importing.prefixes import ALL_OF, ANY, Address, PrefixSet, Subnet, is_inside, union
from mdtd.net.family import IPV4, IPV6

_ORDER = {
    "=": operator.eq,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.floordiv}
_BY_LENGTH: dict[object, PrefixSet] = {
    length: union(PrefixSet.within(each, length, length) for each in ANY.values())
    for length in range(IPV6.width + 1)
}
_BY_TYPE: dict[object, PrefixSet] = {"NET_IP4": ALL_OF[IPV4], "NET_IP6": ALL_OF[IPV6]}
_MIRRORED = {"=": "=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}


class Special(Enum):
    UNKNOWN = auto()
    # These differ between the routes of one flow.
    NET = auto()
    NET_LENGTH = auto()
    NET_ADDRESS = auto()
    NET_TYPE = auto()
    KERNEL_METRIC = auto()


_OF_THE_PREFIX = Special.NET, Special.NET_LENGTH, Special.NET_ADDRESS, Special.NET_TYPE


class Members(NamedTuple):
    """A set of anything but prefixes, as ranges with both ends included."""

    ranges: tuple[tuple[object, object], ...]


def literal(token: Token) -> object:
    try:
        match token.kind:
            case "number":
                return int(token.text[:40], 16 if token.text.startswith("0x") else 10)
            case "ipv4" | "ipv6":
                return ip_address(token.text)
    except ValueError:
        return Special.UNKNOWN
    return token.text if token.kind == "string" else Special.UNKNOWN


def prefix_pattern(prefix: Subnet, shortest: int, longest: int) -> PrefixSet:
    """A shorter prefix fits if it agrees with the pattern as far as its own length goes."""
    shorter = range(shortest, min(prefix.prefixlen, longest + 1))
    around = PrefixSet.of(prefix.supernet(new_prefix=each) for each in shorter)
    return PrefixSet.within(prefix, shortest, longest) | around


def pattern_as_glob(pattern: str) -> str:
    """BIRD has `*`, `?` and backslashes, but no classes."""
    glob, chars = "", iter(pattern)
    for char in chars:
        plain = next(chars, char) if char == "\\" else char
        glob += f"[{plain}]" if plain == "[" or (char == "\\" and plain in "*?") else plain
    return glob


def operate(sign: str, left: object, right: object) -> object:
    """A `PrefixSet` is a condition that holds for those prefixes alone."""
    if sign in _ARITHMETIC:
        return _calculate(sign, left, right)
    if sign in _MIRRORED and right in _OF_THE_PREFIX:
        sign, left, right = _MIRRORED[sign], right, left
    if left is None or right is None:
        return False
    match left:
        case Special.NET:
            return _of_net(sign, right)
        case Special.NET_LENGTH:
            return _where(_BY_LENGTH, sign, right)
        case Special.NET_TYPE:
            return _where(_BY_TYPE, sign, right)
        case Special.NET_ADDRESS if sign == "=" and isinstance(right, Address):
            return PrefixSet.starting_in(ip_network(right))
        case Special.NET_ADDRESS if sign == "~" and isinstance(right, Subnet):
            return PrefixSet.starting_in(right)
        case _ if isinstance(left, Address | Subnet) and sign == "~" and right is Special.NET:
            return prefix_pattern(ip_network(left), 0, ip_network(left).prefixlen)
    if isinstance(left, Special) or isinstance(right, Special):
        return Special.UNKNOWN
    return _contains(right, left) if sign == "~" else _compare(sign, left, right)


def _where(cases: dict[object, PrefixSet], sign: str, right: object) -> object:
    """`cases` has the prefixes for which the left side has each of its values."""
    verdicts = {value: operate(sign, value, right) for value in cases}
    if not all(isinstance(each, bool) for each in verdicts.values()):
        return Special.UNKNOWN
    return union(cases[value] for value, holds in verdicts.items() if holds)


def _of_net(sign: str, other: object) -> object:
    match sign, other:
        case "=", IPv4Network() | IPv6Network():
            return PrefixSet.of([other])
        case "~", IPv4Network() | IPv6Network():
            return PrefixSet.within(other)
        case "~", PrefixSet():
            return other
    return Special.UNKNOWN


def _calculate(sign: str, left: object, right: object) -> object:
    match left, right:
        case IPv4Address() | IPv6Address(), int() | IPv4Address() if sign == "/":
            try:
                return ip_network(f"{left}/{right}", strict=False)
            except ValueError:
                return Special.UNKNOWN
        case int(), int() if right or sign != "/":
            return _ARITHMETIC[sign](left, right) & MAX_WORD
    return Special.UNKNOWN


def _compare(sign: str, left: object, right: object) -> object:
    if type(left) is type(right) and (sign == "=" or isinstance(left, int | str | Address)):
        return _ORDER[sign](left, right)  # type: ignore[arg-type]
    return Special.UNKNOWN


def _contains(whole: object, part: object) -> object:
    match whole, part:
        case str(), str():
            return fnmatchcase(part, pattern_as_glob(whole))
        case IPv4Network() | IPv6Network(), _ if isinstance(part, Address | Subnet):
            return is_inside(ip_network(part), whole)
        case PrefixSet(), IPv4Network() | IPv6Network():
            return bool(whole & PrefixSet.of([part]))
        case Members(ranges), _:
            ends = [(_compare(">=", part, a), _compare("<=", part, b)) for a, b in ranges]
            known = all(Special.UNKNOWN not in each for each in ends)
            return (True, True) in ends if known else Special.UNKNOWN
    return Special.UNKNOWN
