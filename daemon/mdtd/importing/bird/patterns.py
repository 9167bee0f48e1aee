"""Interface patterns, such as `-"eth0", "eth*" 10.0.0.0/8`."""

from collections.abc import Iterable
from fnmatch import fnmatchcase

from mdtd.importing.bird.operators import Special, pattern_as_glob
from mdtd.importing.bird.protocols import Config
from mdtd.importing.bird.syntax import Tokens, split
from mdtd.importing.prefixes import ANY, Address, Subnet
from mdtd.importing.reading import UnsupportedError
from mdtd.importing.router import Match
from mdtd.importing.values import subnet


def matches(tokens: Tokens, config: Config) -> list[Match]:
    """Those that can fit an address of the config's family."""
    found = []
    for item in split(tokens, ","):
        place, negated = item[0].place, item[0].word == "-"
        rest, name = item[negated:], "*"
        if isinstance(first := config.interpreter.constant(rest[:1]), str):
            rest, name = rest[1:], first
        within = config.interpreter.constant(rest) if rest else ANY[config.family]
        if within is Special.UNKNOWN:
            raise UnsupportedError("its pattern is not understood")
        if not isinstance(within, Address | Subnet) or within.version == ANY[config.family].version:
            glob = pattern_as_glob(name.removeprefix("-"))
            if not glob:
                raise UnsupportedError("its pattern is empty")
            negated = negated != name.startswith("-")
            found.append(Match(place, glob, subnet(within, config.family), negated))
    return found


def fits(name: str, patterns: Iterable[Match]) -> bool:
    """By the name alone. If that is a glob, all that it stands for must fit."""
    return next((not each.negated for each in patterns if fnmatchcase(name, each.name)), False)
