"""What the commands that need no daemon print, and their exit status."""

import csv
import json
import re
import shutil
import tempfile
from collections import Counter
from contextlib import chdir
from pathlib import Path

from tests.release.compare import TIMINGS
from tests.release.observe.command import run
from tests.release.recordings import INPUTS, RECORDED

_SIMULATE = "simulate square.csv --demands demands.csv --intervals 12"

CALLS = [
    "check every-key.toml",
    "check square.csv",
    "check absent.toml",
    "routes ring.txt",
    "routes ring.txt --depth 2 --json",
    "routes ring.txt --depth 2 --csv",
    "routes ring.txt --depth 2 --from s --to d",
    "routes ring.txt --depth 2 --to d --json",
    "routes ring.txt --depth 1 --only s --only v --from s --json",
    "routes square.csv --json",
    "routes square.csv --to d --json",
    *(f"routes square.csv --from s --algorithm {e} --json" for e in ("dt", "kd", "exact", "ecmp")),
    "routes square.csv --from s --balance ecmp --json",
    "routes square.csv --from s --max-hops 1 --json",
    "routes square.csv --from s --max-stretch 1.2 --json",
    "routes square.csv --from s --cost hops --json",
    "routes square.csv --from s --cost delay --json",
    "routes square.csv --from s --fail-link a,d --fail-link b,d --json",
    "routes square.csv --from s --fail-router a --json",
    "routes square.csv --from s --set-cost s,b=2.5 --json",
    *(f"routes triangle.{each} --json" for each in ("graphml", "gml", "json", "graph")),
    "routes lab/stored.clab.yml --from s --json",
    "routes database.json --from 10.255.0.4 --area 0 --json",
    "routes database.json --to 10.255.0.1/32 --depth 2 --json",
    "routes database.json --from 10.255.0.4 --depth 2 --csv",
    "routes database-with-border.json --csv",
    "routes square.csv --from nobody",
    "routes square.csv --depth 7",
    "routes square.csv --no-such-flag",
    "routes absent.csv",
    "analyze square.csv --depth 2 --json",
    "analyze square.csv --depth 1 --top 5",
    "analyze ring.txt --csv",
    "analyze square.csv --only s --fail-link a,c --json",
    "analyze database.json --json",
    "draw ring.txt d --depth 2 -o out.svg",
    "draw square.csv d --only s --output out.png",
    "draw database.json 10.255.0.1 -o out.svg",
    "draw square.csv d -o out.txt",
    f"{_SIMULATE} --json",
    f"{_SIMULATE} --top 2",
    f"{_SIMULATE} --balance local --balance ecmp --scale 1.5 --csv",
    f"{_SIMULATE} --balance adaptive --bound 0.8 --depth 1 --delay 2 --noise 0.05 --loss 0.1"
    " --seed 3 --plot out.png --json",
    "simulate ring.txt --demands demands.csv --capacity 100 --balance weighted --json",
    f"{_SIMULATE} --balance fastest",
    "paths square.csv s d",
    "paths square.csv s d --json",
    "paths square.csv s d --algorithm original --eta0 5 --eta1 3 --psi 0.1 --json",
    "paths square.csv s d --demands demands.csv --json",
    "paths ring.txt s d --depth 2 --capacity 10 --json",
    "show status --socket absent.sock",
    "drain -s absent.sock",
    "lab generate ring.txt -o out",
    "lab generate ring.txt -o lab",
]


def observe():
    return {call: result(call) for call in CALLS}


def result(call):
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        shutil.copytree(INPUTS, folder, dirs_exist_ok=True)
        shutil.copytree(RECORDED / "lab", "lab")
        for database in RECORDED.glob("database*.json"):
            shutil.copy(database, folder)
        status, text = run(*call.split())
        found = {"status": status}
        for file in Path().glob("out.*"):
            found["picture"] = picture(file)
    if "--json" in call:
        return found | {"json": json.loads(text)}
    if "--csv" in call:
        return found | {"csv": _without_timings(list(csv.DictReader(text.splitlines())))}
    return found | {"text": _without_timing_columns(text).splitlines()}


def picture(file):
    """Positions depend on the libraries, so keep the labels, and the strokes of each colour."""
    if file.suffix == ".png":
        return {"signature": file.read_bytes()[:8].hex()}
    svg = file.read_text()
    return {
        "labels": Counter(re.findall("<!-- (.*) -->", svg)),
        "strokes": Counter(re.findall("stroke: (#[0-9a-f]+)", svg)),
    }


def _without_timings(rows):
    return [row | {"value": ""} if row.get("key") in TIMINGS else row for row in rows]


def _without_timing_columns(text):
    def cut(table):
        header = re.search("^(.*)Microseconds", table, re.MULTILINE)
        return "\n".join(line[: header and len(header[1])] for line in table.splitlines())

    return "\n\n".join(map(cut, text.split("\n\n")))
