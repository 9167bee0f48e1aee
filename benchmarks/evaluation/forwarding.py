"""What ECMP, rule (2) and DT(p) give on each map."""

from benchmarks.evaluation.markdown import table

FIGURES = "second_hop", "protected", "alternates", "local_rerouting", "upstream_rerouting"
HEADER = "Map", "ECMP, %", "Rule (2), %", "Depth 1, %", "Depth 2, %", "Depth 3, %"


def fields(studies):
    return {figure: table(HEADER, _rows(studies, f"{figure}_percent")) for figure in FIGURES}


def _rows(studies, key):
    for name, study in studies.items():
        yield name, *(f"{method[key]:.1f}" for method in study["forwarding"])
