"""The result of `mdtd tune`, for a terminal."""

import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mdtd.base.text import printable
from mdtd.cli.tables import print_table

_DELAYS = {"file": "delay, in the file's unit", "km": "distance, km", "hops": "number of hops"}


def print_tuning(result: dict[str, Any], files: Sequence[Path]) -> None:
    before, after, changes = result["before"], result["after"], result["changes"]
    if result["scale"] != 1:
        print(f"The demands are multiplied by {result['scale']:.4g}.")
    then, now = (f"{each['max_utilization']:.1%}" for each in (before, after))
    if changes:
        count = f"{len(changes)} changed cost{'s' * (len(changes) > 1)}"
        print(f"With {count} and adaptive, the busiest link goes from {then} to {now}.")
    else:
        print(f"With adaptive, the busiest link is at {then}. No change is proposed.")
    print(f"No routing can take it below {result['any_path']:.1%}.\n")
    if changes:
        _print_changes(changes, result["steps"])
    _print_effects(result)
    if len(files) > 1:
        print()
        print_table(
            ["Demands", "Before", "After", "Any path"],
            (
                [file, *(f"{each[key]:.1%}" for key in ("before", "after", "any_path"))]
                for file, each in zip(files, result["demands"], strict=True)
            ),
        )
    if changes:
        options = (f"--set-cost={e['source']},{e['target']}={e['cost']}" for e in changes)
        print(f"\nTo study the result with another command:\n{printable(shlex.join(options))}")


def _print_changes(changes: list[dict[str, Any]], steps: list[dict[str, Any]]) -> None:
    print_table(
        ["From", "To", "Cost now", "New cost", "Best split so far"],
        (
            [
                change["source"],
                change["target"],
                ", ".join(map(str, step["old_costs"])),
                change["cost"],
                f"{step['best_split']:.1%}",
            ]
            for change, step in zip(changes, steps, strict=True)
        ),
    )
    print()


def _print_effects(result: dict[str, Any]) -> None:
    delay = _DELAYS[result["delay_unit"]]
    lines = [
        ("Busiest link, with adaptive", "max_utilization", "{:.1%}"),
        ("Busiest link, at the best split", "best_split", "{:.1%}"),
        ("Busiest link, on shortest paths alone", "ecmp_utilization", "{:.1%}"),
        (f"Mean {delay}, while idle", "idle_delay", "{:.5g}"),
        (f"Mean {delay}, under this load", "loaded_delay", "{:.5g}"),
        ("Protected pairs", "protected_percent", "{:.1f}%"),
        ("Protected without detours", "alternates_percent", "{:.1f}%"),
    ]
    columns = ["before", "after"] if result["changes"] else ["before"]
    print_table(
        ["Figure", *(["Before", "After"] if result["changes"] else ["Now"])],
        ([title, *(form.format(result[e][key]) for e in columns)] for title, key, form in lines),
    )
