"""Each way to install, into a fresh environment outside the checkout."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support.shared import REPOSITORY


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout[-2000:] + result.stderr[-2000:]
    return result.stdout


@pytest.mark.timeout(600)
@pytest.mark.parametrize("way", ["wheel", "sdist", "git", "no compiler"])
def test_it_installs_and_runs_the_demo(way, namespaces, tmp_path, monkeypatch):
    monkeypatch.setenv("CFLAGS", "-O0")  # optimising takes most of the time of a build
    if way == "git":
        target = f"git+file://{REPOSITORY}"
    else:
        source = tmp_path / "source"
        leftovers = shutil.ignore_patterns(".*", "build", "*.so", "*.egg-info", "__pycache__")
        shutil.copytree(REPOSITORY, source, ignore=leftovers)
        kind = "--wheel" if way == "wheel" else "--sdist"
        run(sys.executable, "-m", "build", kind, "--outdir", tmp_path / "dist", source)
        (target,) = (tmp_path / "dist").iterdir()
        shutil.rmtree(source)
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "env")
    env = os.environ | ({"CC": "/bin/false"} if way == "no compiler" else {})
    pip = [sys.executable, "-m", "pip", "--python", tmp_path / "env/bin/python"]
    run(*pip, "install", "--no-compile", target, env=env)
    version = run(tmp_path / "env/bin/mdtd", "--version")
    assert ("python core, slower" if way == "no compiler" else "compiled core") in version
    assert "4000 arrived" in run(tmp_path / "env/bin/mdtd", "lab", "demo", cwd=tmp_path)
