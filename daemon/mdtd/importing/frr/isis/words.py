"""What isisd's commands have in common, under `router isis` and under an interface."""

from mdtd.importing.frr.syntax import UNDOES
from mdtd.importing.reading import Place, UnsupportedError
from mdtd.importing.router import Key

Levels = tuple[int, ...]

BOTH: Levels = (1, 2)
LEVELS: dict[str, Levels] = {
    "level-1": (1,),
    "level-2": (2,),
    "level-2-only": (2,),
    "level-1-2": BOTH,
}

_PACES_ITSELF = "mdtd paces itself, and the other routers need not match"
_NO_LABELS = "mdtd has no {}; do not move this router while traffic depends on it"
_REASONS = {
    "segment-routing": _NO_LABELS.format("segment routing"),
    "flex-algo": _NO_LABELS.format("flexible algorithms"),
    "mpls-te": _NO_LABELS.format("traffic engineering"),
    "mpls": "mdtd does not wait for LDP; drain the router until LDP is up",
    "fast-reroute": "mdtd finds backups of its own; see docs/detours.md",
    "advertise-high-metrics": "run 'mdtd drain', or set start_drained",
    "advertise-passive-only": "mdtd advertises the subnets of all its interfaces, unless an "
    "entry's 'prefixes' leaves them out",
    "lsp-gen-interval": _PACES_ITSELF,
    "csnp-interval": _PACES_ITSELF,
    "psnp-interval": _PACES_ITSELF,
    "spf-interval": "mdtd paces itself; see [backoff]",
    "spf": "mdtd gives no prefix priority over another",
}


def split_levels(words: list[str]) -> tuple[Levels, list[str]]:
    """The levels that a setting is for, and its other words."""
    named = [LEVELS[each] for each in words if each in LEVELS]
    return named[0] if named else BOTH, [each for each in words if each not in LEVELS]


def password(place: Place, words: list[str]) -> Key:
    match words:
        case ["clear" | "md5" as kind, secret]:
            return Key(place, "simple" if kind == "clear" else kind, secret.encode())
    raise UnsupportedError("it needs 'clear' or 'md5', and then the password")


def refusal(words: list[str]) -> UnsupportedError:
    """For a setting that no reader knows."""
    first = words[0] if words else ""
    return UnsupportedError(
        UNDOES if first == "no" else _REASONS.get(first, "mdtd has no such setting")
    )
