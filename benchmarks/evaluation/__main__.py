"""Writes docs/evaluation.md. The figures of the live experiment are those of its last run.

The template's conclusions are not computed, so read them again when the figures change.

Usage: python -m benchmarks.evaluation FOLDER_OF_REPETITA_GRAPHS, or `make evaluation`.
"""

import sys
from pathlib import Path

from benchmarks.evaluation import congestion, forwarding, rerouting, searches
from benchmarks.evaluation.markdown import wrapped
from benchmarks.geant import results
from mdtd.planning.readers import read_topology
from mdtd.planning.study import analyze

ROCKETFUEL = {
    "Exodus": "rf3967",
    "Ebone": "rf1755",
    "Telstra": "rf1221",
    "Abovenet": "rf6461",
    "Tiscali": "rf3257",
}
TEMPLATE = Path(__file__).with_name("page.template")
PAGE = Path(__file__).parents[2] / "docs/evaluation.md"


def main(folder):
    files = {name: folder / f"{file}.graph" for name, file in ROCKETFUEL.items()}
    studies = {name: analyze(read_topology(file), 3) for name, file in files.items()}
    page = TEMPLATE.read_text().format(
        **forwarding.fields(studies),
        **searches.fields(studies),
        **rerouting.fields(files | {"Geant2001": folder / "Geant2001.graph"}),
        **congestion.fields(results.read()),
    )
    PAGE.write_text(wrapped(page))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
