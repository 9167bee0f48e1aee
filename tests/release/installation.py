"""An installation of the released commit, which can be upgraded in place."""

import io
import shutil
import subprocess
import sysconfig
import tarfile
import venv
from pathlib import Path

import mdtd

RELEASE = "ab89689df73d9300face83d107d83e16da81eef7"

_GIT = ["git", "-C", Path(__file__).parents[2]]
_SCRIPT = "#!{python}\nfrom mdtd.cli.main import main\nmain()\n"


def release_is_in_history():
    return subprocess.run([*_GIT, "cat-file", "-e", RELEASE], capture_output=True).returncode == 0


def released_files(folder):
    """The content of each file under a folder of the release, by its path in that folder."""
    archive = subprocess.check_output([*_GIT, "archive", f"{RELEASE}:{folder}"])
    with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        return {each.name: tar.extractfile(each).read() for each in tar if each.isfile()}


def write_files(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


class Installation:
    """What pip makes where there is no C compiler, but at once and with no network."""

    def __init__(self, folder):
        venv.create(folder, symlinks=True)
        self.python, self.command = folder / "bin/python", folder / "bin/mdtd"
        (packages,) = folder.glob("lib/python*/site-packages")
        # Python reads no .pth file in a folder named here, so our editable mdtd stays unseen.
        (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib") + "\n")
        self._package = packages / "mdtd"
        write_files(self._package, released_files("daemon/mdtd"))
        self.command.write_text(_SCRIPT.format(python=self.python))
        self.command.chmod(0o755)

    def upgrade(self):
        """The release's script stays, as it does when an editable installation is pulled."""
        shutil.rmtree(self._package)
        shutil.copytree(Path(mdtd.__file__).parent, self._package)

    def runs_in(self, nodes):
        """An `edit` for the `start` fixture."""

        def edit(spec):
            for node in nodes:
                spec.nodes[node].command[:] = [str(self.command), "run"]

        return edit
