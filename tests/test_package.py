"""Each way to install, into a fresh environment outside the checkout."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support.shared import REPOSITORY

pytestmark = pytest.mark.timeout(600)


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout[-2000:] + result.stderr[-2000:]
    return result.stdout


@pytest.fixture
def install(namespaces, tmp_path, monkeypatch):
    """Gives the installed command."""
    monkeypatch.setenv("CFLAGS", "-O0")  # optimising takes most of the time of a build

    def install(target, **variables):
        run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "env")
        pip = [sys.executable, "-m", "pip", "--python", tmp_path / "env/bin/python"]
        run(*pip, "install", "--no-compile", target, env=os.environ | variables)
        # The first start compiles what it needs, so that the demo's daemons do not each do it.
        monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
        run(tmp_path / "env/bin/python", "-c", "import mdtd.cli.main, mdtd.service.daemon")
        return lambda *words: run(tmp_path / "env/bin/mdtd", *words, cwd=tmp_path)

    return install


def test_a_wheel_that_is_built_from_the_sdist_runs_the_demo(install, tmp_path):
    source = tmp_path / "source"
    leftovers = shutil.ignore_patterns(".*", "build", "*.so", "*.egg-info", "__pycache__")
    shutil.copytree(REPOSITORY, source, ignore=leftovers)
    run(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", source)  # by way of the sdist
    shutil.rmtree(source)
    mdtd = install(*(tmp_path / "dist").glob("*.whl"))
    assert "compiled core" in mdtd("--version")
    assert "4000 arrived" in mdtd("lab", "demo")


def test_from_git_and_without_a_compiler_it_runs_the_demo(install):
    mdtd = install(f"git+file://{REPOSITORY}", CC="/bin/false")
    assert "python core, slower" in mdtd("--version")
    assert "4000 arrived" in mdtd("lab", "demo")
