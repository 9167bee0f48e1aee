"""What the Debian package holds. `make guest-check` installs it, and runs it under systemd."""

import re
import subprocess
from importlib.metadata import distributions

import pytest

from tests.support.cli import mdtd
from tests.support.needs import need, need_program
from tests.support.shared import REPOSITORY

CONFIG = REPOSITORY / "config"


def output(*command):
    return subprocess.check_output(command, text=True)


def test_the_template_unit_differs_only_in_its_files():
    template = (CONFIG / "mdtd@.service").read_text()
    for own in "Environment=MDTD_SOCKET=/run/mdtd/%i.sock\n", " (%i)":
        assert own in template
        template = template.replace(own, "")
    assert "mdtd.toml" not in template
    assert template.replace("%i.toml", "mdtd.toml") == (CONFIG / "mdtd.service").read_text()


@pytest.mark.slow
@pytest.mark.timeout(600)
def test_the_package_is_complete_and_runs_on_debians_python(tmp_path, monkeypatch):
    monkeypatch.setenv("DEB_BUILD_OPTIONS", "noopt")  # optimising takes most of the time
    need_program("dh")
    check = ["dpkg-checkbuilddeps", CONFIG / "debian/control"]
    unmet = subprocess.run(check, capture_output=True, text=True).stderr.rpartition("ies: ")[2]
    need(not unmet, "the tools that build the package", f"install {unmet.strip()}")
    output(CONFIG / "debian/build", tmp_path)
    (package,) = tmp_path.glob("*.deb")
    output("dpkg-deb", "--extract", package, tmp_path)

    (tmp_path / "usr/bin/python3").symlink_to("/usr/bin/python3")  # the package's link is relative
    venv = tmp_path / "usr/lib/mdtd"
    assert "home = /usr/bin\n" in (venv / "pyvenv.cfg").read_text()
    assert "compiled core" in output(
        venv / "bin/python3", "-I", tmp_path / "usr/bin/mdtd", "--version"
    )

    licences = (tmp_path / "usr/share/doc/mdtd/copyright").read_text()
    libraries = {each.name for each in distributions(path=[*map(str, venv.glob("lib/*/*"))])}
    assert {"pydantic", "scapy"} < libraries == set(re.findall(r"^==== (\S+) ", licences, re.M))

    page = output("zcat", tmp_path / "usr/share/man/man8/mdtd.8.gz").replace("\\-", "-")
    commands = re.findall(r"^  (\w+)", mdtd("--help").stdout.partition("Commands:")[2], re.M)
    assert set(commands) == set(re.findall(r"^\.SS \S*mdtd (\w+)", page, re.M))
    assert "--log-level" in page

    for unit in "mdtd.service", "mdtd@.service":
        (installed,) = tmp_path.glob(f"**/systemd/system/{unit}")
        assert set(re.findall(r"^Exec\w+=(\S+)", installed.read_text(), re.M)) == {"/usr/bin/mdtd"}
