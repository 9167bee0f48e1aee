"""The names that `lab generate` gives its nodes."""

import re
from pathlib import Path

from mdtd.lab.spec import read_lab
from tests.support.cli import mdtd


def test_names_in_any_script_become_distinct_nodes(tmp_path):
    file = tmp_path / "地図.csv"
    file.write_text("北京1,上海1,1\n上海1,Łódź,1\nŁódź,core,1\n")
    result = mdtd("lab", "generate", file, "-o", tmp_path / "out")
    renamed = dict(re.findall(r"'(.*)' is the node (.*)", result.stderr))
    assert renamed == {"Łódź": "Lodz", "上海1": "router-3", "北京1": "router-4"}
    lab = read_lab(Path(result.stdout.strip()))
    assert lab.name == "lab" and lab.nodes.keys() == {"core", *renamed.values()}
