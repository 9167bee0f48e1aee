"""The result of a study in a few plain sentences."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import Any

from mdtd.paths.mesh import MAX_ROUTERS

NAMED = 3  # routers in one sentence

_CAUSES = {
    "one-path": "because there is no second path, so only a new link would help",
    "not-upgraded": "because the router does not run mdtd",
    "no-alternate": "because there is no loop-free alternate, and detours are off",
    "no-safe-detour": "because there is a second path, but no safe detour along it",
}


def verdict(study: dict[str, Any]) -> list[str]:
    if not study["network"]["pairs"]:
        return ["No router reaches a destination through another, so there is nothing to gain."]
    return [_gain(study), *_unreachable(study), *_unprotected(study), _upgrade(study)]


def _gain(study: dict[str, Any]) -> str:
    network, before, after = study["network"], study["forwarding"][0], study["forwarding"][-1]
    routers = _count(network["running_mdtd"], "router")
    where = "every router" if network["running_mdtd"] == network["routers"] else routers
    depth = f" at depth {after['depth']}" if after["depth"] else ""

    def change(key: str) -> str:
        now, then = _percent(after[key]), _percent(before[key])
        return f"{now} ({'as' if now == then else then} with ECMP)"

    text = (
        f"With mdtd on {where}{depth}, the share of pairs of a router and a destination that have "
        f"a second next hop is {change('second_hop_percent')}. The share that is protected, and so "
        f"fails over at once when a link is lost, is {change('protected_percent')}."
    )
    if (longer := 100 * (after["mean_stretch"] - 1)) > 0:
        text += f" With the default weights, a route costs {_percent(longer)} more on average."
    return text


def _unreachable(study: dict[str, Any]) -> Iterator[str]:
    if pairs := study["network"]["unreachable_pairs"]:
        yield f"Not counted: {_count(pairs, 'pair')} with no path at all."


def _unprotected(study: dict[str, Any]) -> Iterator[str]:
    if not study["causes"]:
        yield "Nothing stays unprotected."
    for cause, reason in _CAUSES.items():
        if rows := [each for each in study["causes"] if each["cause"] == cause]:
            part = _percent(100 * sum(each["pairs"] for each in rows) / study["network"]["pairs"])
            names = _listed([each["router"] for each in rows[:NAMED]])
            where = f"{len(rows):,} routers, most of all {names}" if len(rows) > NAMED else names
            advice = _for_detours(study["network"]) if cause == "no-safe-detour" else ""
            start = f"{part.capitalize()} of the pairs stay unprotected"
            yield f"{start} {reason}. This affects {where}.{advice}"


def _for_detours(network: dict[str, int]) -> str:
    if network["routers"] > MAX_ROUTERS:
        return f" An area of over {MAX_ROUTERS:,} routers has no detours."
    remedies = ["upgrade their neighbours"] * (network["running_mdtd"] < network["routers"])
    remedies += ["make each LAN of two routers a point-to-point link"] * bool(network["lans"])
    if remedies:
        return f" For more detours, {' and '.join(remedies)}."
    return " 'mdtd routes --to' names the rule that forbids each hop."


def _upgrade(study: dict[str, Any]) -> str:
    plain = [each for each in study["upgrades"] if not each["runs_mdtd"]]
    rows = [e for e in plain or study["upgrades"] if e["newly_split"] or e["newly_protected"]]
    if not rows:
        before, after = (study["forwarding"][at]["protected_percent"] for at in (0, -1))
        text = f"No {'other ' * bool(plain)}router gains anything by itself."
        if after > before or any(each["cause"] != "one-path" for each in study["causes"]):
            text += " A detour needs mdtd on every router along it, so upgrade neighbours together."
        return text
    gains = list(accumulate(each["newly_split"] + each["newly_protected"] for each in rows))
    first = [each["router"] for each in rows[:NAMED]]
    text = f"Upgrade {_listed(first)} {'next' if plain else 'first'}"
    if len(rows) <= NAMED:
        return f"{text}. No other router gains anything by itself."
    part = _percent(100 * gains[NAMED - 1] / gains[-1])
    text += f": they bring {part} of what {'the other ' * bool(plain)}routers gain by themselves"
    half = bisect_left(gains, gains[-1] / 2) + 1
    return f"{text}, and the best {half:,} bring half." if half > NAMED else f"{text}."


def _percent(value: float) -> str:
    """Rounding must not turn a few into none, or nearly all into all."""
    if 0 < value < 0.05:
        return "under 0.1%"
    return "over 99.9%" if 99.95 <= value < 100 else f"{value:.1f}%".replace(".0%", "%")


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
