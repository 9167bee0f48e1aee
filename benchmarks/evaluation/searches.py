"""The search algorithms, beside Table III of the 2009 paper."""

from typing import NamedTuple

from benchmarks.evaluation.markdown import table


class Printed(NamedTuple):
    routers: int
    candidates: tuple  # kD's for each pair, and then the percentages of `NAMES`
    valid: tuple  # likewise
    operations: tuple  # the percentages alone


PAPER = {
    "Exodus": Printed(79, (3.58, 44, 88, 96), (1.73, 58, 94, 99), (29, 34, 37)),
    "Ebone": Printed(87, (3.49, 46, 90, 96), (1.76, 77, 93, 99), (30, 33, 36)),
    "Telstra": Printed(104, (2.30, 72, 92, 95), (1.30, 90, 98, 99), (54, 57, 59)),
    "Abovenet": Printed(141, (5.29, 34, 86, 97), (2.50, 58, 89, 99), (18.5, 20, 23)),
    "Tiscali": Printed(161, (3.68, 54, 91, 97), (1.97, 74, 92, 97), (27, 29, 32)),
}
NAMES = {"ecmp": "ECMP", "dt": "DT", "mdt": "mDT"}  # the algorithms that the paper has too
KINDS = {"candidates": "candidates", "valid": "valid hops"}
COMPARED = [f"{name}{whose}, %" for name in NAMES.values() for whose in ("", " (paper)")]


def fields(studies):
    found = {
        name: {row["algorithm"]: row for row in study["algorithms"]}
        for name, study in studies.items()
    }
    header = "Map", "kD, per pair", "kD (paper), per pair", *COMPARED, "Exact, %"
    gaps = sorted(_gaps(found))
    return {
        **{kind: table(header, _hops(found, kind)) for kind in KINDS},
        "work": table(["Map", *COMPARED], _work(found)),
        "cells": len(gaps),
        "widest_gap": gaps[-1][0],
        "widest_cell": gaps[-1][1],
        "next_gap": gaps[-2][0],
        "other_sizes": "; ".join(_other_sizes(studies)),
    }


def _shares(found, name, kind):
    """For each algorithm: its name, our percentage and the paper's."""
    _, *printed = getattr(PAPER[name], kind)
    ours = (found[name][each][f"{kind}_mean_percent_of_kd"] for each in NAMES)
    return zip(NAMES.values(), ours, printed, strict=True)


def _hops(found, kind):
    for name, rows in found.items():
        per_pair = rows["kd"][f"{kind}_per_pair"], getattr(PAPER[name], kind)[0]
        row = [name, *(f"{each:.2f}" for each in per_pair)]
        for _, ours, printed in _shares(found, name, kind):
            row += f"{ours:.1f}", printed
        yield *row, f"{rows['exact'][f'{kind}_mean_percent_of_kd']:.1f}"


def _work(found):
    for name, rows in found.items():
        row = [name]
        for algorithm, printed in zip(NAMES, PAPER[name].operations, strict=True):
            row += f"{rows[algorithm]['time_percent_of_kd']:.0f}", printed
        yield row


def _gaps(found):
    for name in found:
        for kind, words in KINDS.items():
            for algorithm, ours, printed in _shares(found, name, kind):
                yield abs(ours - printed), f"{algorithm}'s {words} on {name}"


def _other_sizes(studies):
    for name, study in studies.items():
        if (ours := study["network"]["routers"]) != PAPER[name].routers:
            yield f"{name} has {ours} routers here and {PAPER[name].routers} there"
