"""Labs that the release wrote, or left running."""

import os
import shutil
import subprocess

from tests.release.compare import changed_values, expect_none
from tests.release.observe import configs
from tests.release.observe.command import run
from tests.release.recordings import RECORDED, recorded
from tests.support.cli import COMMAND, mdtd
from tests.support.labs import eventually
from tests.support.needs import need_program

HOST_AT_D = "10.200.2.2"


def test_a_stored_lab_means_the_same():
    expect_none(changed_values(recorded("configs")["lab"], configs.lab(RECORDED / "lab")))


def test_a_lab_is_generated_with_the_same_names_addresses_and_settings(tmp_path):
    assert run(*configs.GENERATE, tmp_path)[0] == 0
    expect_none(changed_values(recorded("configs")["lab"], configs.lab(tmp_path)))


def test_a_lab_that_the_release_left_running_can_be_used_and_started_again(
    namespaces, release, tmp_path
):
    need_program("zebra")
    name = f"stored-{os.getpid()}"
    file = shutil.copytree(RECORDED / "lab", tmp_path / "lab") / "stored.clab.yml"
    file.write_text(file.read_text().replace("name: stored", f"name: {name}"))

    def hosts_reach_each_other():
        mdtd("lab", "exec", "-t", name, "host-s", "ping", "-c1", "-W1", HOST_AT_D)

    try:
        subprocess.run([release.command, "lab", "up", file], check=True)
        eventually(hosts_reach_each_other)
        mdtd("lab", "down", name)
        mdtd("lab", "up", file)
        eventually(hosts_reach_each_other)
        mdtd("lab", "down", name)
    except BaseException:
        for each in (release.command, COMMAND):  # one may not see the other's lab
            subprocess.run([each, "lab", "down", name])
        raise
