"""The result of `mdtd analyze`, for a terminal or a spreadsheet."""

import shutil
import textwrap
from collections.abc import Iterator
from typing import Any

from mdtd.base.text import printable
from mdtd.cli.tables import print_table

# Each section's title, then its columns by key.
_SECTIONS = {
    "areas": (
        "Areas",
        {"area": "Area", "type": "Type", "routers": "Routers", "border_routers": "Border routers"},
    ),
    "algorithms": (
        "Next hops for each pair of router and destination",
        {
            "algorithm": "Algorithm",
            "candidates_per_pair": "Candidates",
            "candidates_percent_of_kd": "of kD",
            "valid_per_pair": "Valid",
            "valid_percent_of_kd": "of kD",
            "microseconds_per_router": "Microseconds",
            "time_percent_of_kd": "of kD",
        },
    ),
    "forwarding": (
        "What traffic can do",
        {
            "method": "Method",
            "second_hop_percent": "Second hop",
            "protected_percent": "Protected",
            "alternates_percent": "Without detours",
            "routes": "Routes",
            "local_rerouting_percent": "Local rerouting",
            "upstream_rerouting_percent": "Upstream",
            "mean_stretch": "Mean stretch",
            "worst_stretch": "Worst",
        },
    ),
    "unprotected": (
        "Destinations that a single failure cuts off until routes are recomputed",
        {"destination": "Destination", "unprotected_routers": "From routers"},
    ),
    "causes": (
        "Routers with unprotected destinations",
        {"router": "Router", "cause": "Cause", "pairs": "Destinations"},
    ),
    "links": (
        "Links that matter most",
        {"a": "From", "b": "To", "pairs_with_no_way_around": "Pairs with no route around"},
    ),
    "upgrades": (
        "Destinations that each router gains by running mdtd",
        {
            "router": "Router",
            "runs_mdtd": "Runs it here",
            "newly_split": "Split",
            "newly_protected": "Protected",
        },
    ),
}

# A spreadsheet finds a value by its line, so the lines stay where they are.
_NOT_IN_CSV = {"verdict", "causes", "candidates_mean_percent_of_kd", "valid_mean_percent_of_kd"}


def print_study(result: dict[str, Any], top: int) -> None:
    for sentences in result["verdict"]:
        print_paragraph(sentences)
    print()
    print(", ".join(f"{key.replace('_', ' ')}: {n}" for key, n in result["network"].items()))
    for section, (title, columns) in _SECTIONS.items():
        if (rows := result.get(section)) is None:
            continue
        shown = rows if section in ("areas", "algorithms", "forwarding") else rows[:top]
        part = f" (the first {len(shown)} of {len(rows)})" if len(shown) < len(rows) else ""
        print(f"\n{title}{part}:{'' if rows else ' none'}")
        if rows:
            keys = [key for key in columns if key in rows[0]]
            cells = [[_cell(key, row[key]) for key in keys] for row in shown]
            print_table([columns[key] for key in keys], cells)


def csv_lines(result: dict[str, Any]) -> Iterator[list[object]]:
    for section, rows in (result | {"network": [result["network"]]}).items():
        for number, row in enumerate(() if section in _NOT_IN_CSV else rows, 1):
            yield from ([section, number, k, v] for k, v in row.items() if k not in _NOT_IN_CSV)


def print_paragraph(text: str) -> None:
    """As one item of a list. Names stay whole, so that they can be copied."""
    width = min(100, max(40, shutil.get_terminal_size((100, 0)).columns))
    wrapper = textwrap.TextWrapper(
        width, "- ", "  ", break_long_words=False, break_on_hyphens=False
    )
    print(wrapper.fill(printable(text)))


def _cell(key: str, value: object) -> object:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.1f}%" if "percent" in key else f"{value:.2f}"
    return value
