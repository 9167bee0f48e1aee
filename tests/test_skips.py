"""A run ends by saying what it skipped, and what would let that run."""

import os
import subprocess
import sys

import pytest

from tests.support.needs import PACKAGES
from tests.support.shared import REPOSITORY

LACKING = """
import pytest
from mdtd.lab import software
from tests.support.needs import need_program

@pytest.mark.parametrize("program", ["zebra", "zebra", "bird"])
def test_without(program, monkeypatch):
    monkeypatch.setattr(software, "SEARCH_PATH", "/nowhere")
    need_program(program)
"""


@pytest.mark.parametrize("ci", ["", "true"])
def test_a_missing_program_names_its_package_and_fails_in_ci(ci, tmp_path):
    (tmp_path / "test_lacking.py").write_text(LACKING)
    command = [sys.executable, "-m", "pytest", "-p", "tests.conftest", tmp_path]
    run = subprocess.run(
        command, cwd=REPOSITORY, env=os.environ | {"CI": ci}, capture_output=True, text=True
    )
    if ci:
        assert run.returncode == 1 and "3 failed" in run.stdout
    else:
        assert run.stdout.splitlines()[-2:] == [
            "Skipped 2 test(s), each of which needs the program zebra: "
            "install the Debian package frr.",
            "Skipped 1 test(s), each of which needs the program bird: "
            "install the Debian package bird2.",
        ]


def test_ci_installs_every_package_that_a_test_can_need():
    script = (REPOSITORY / ".ci/run").read_text()
    assert set(PACKAGES.values()) <= set(
        script.partition("packages=(")[2].partition(")")[0].split()
    )
