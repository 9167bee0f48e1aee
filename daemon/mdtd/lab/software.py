"""What a node runs. There are no images here: the image's name picks a program of the host's."""

import os
import re
import shutil
import sysconfig
from pathlib import Path

from mdtd.base.errors import MdtdError
from mdtd.lab.spec import Node

_SYSTEM_FOLDERS = ["/usr/sbin", "/sbin", "/usr/lib/frr", "/usr/libexec/frr"]

FRR_STARTED = "/run/frr/started"  # made when the start script ends, well or badly
SEARCH_PATH = os.pathsep.join(
    [sysconfig.get_path("scripts"), os.environ.get("PATH", os.defpath), *_SYSTEM_FOLDERS]
)


def require(program: str, package: str) -> None:
    if not shutil.which(program, path=SEARCH_PATH):
        raise MdtdError(f"this lab needs the program {program}; install the package {package}")


def software_of(node: Node) -> str | None:
    name = node.image.rpartition("/")[2].partition(":")[0]
    return next((each for each in ("mdtd", "frr", "bird") if each in name), None)


def start_command(node: Node) -> list[str]:
    """Empty for a plain host."""
    if node.command:
        return node.command
    targets = {bind.target: Path(bind.source) for bind in node.binds}
    match software_of(node):
        case "mdtd":
            return ["mdtd", "run"]
        case "bird":
            require("bird", "bird2")
            config = next((each for each in targets if each.endswith("bird.conf")), None)
            return ["bird", "-f", "-s", "/run/bird/bird.ctl", "-c", config or "/etc/bird/bird.conf"]
        case "frr":
            require("zebra", "frr")
            daemons = (
                targets.get("/etc/frr/daemons") or targets.get("/etc/frr", Path("/")) / "daemons"
            )
            return ["sh", "-ec", _frr_script(daemons.read_text() if daemons.is_file() else "")]
    return []


def _frr_script(daemons_file: str) -> str:
    enabled = re.findall(r"^(\w+d)=yes", daemons_file, re.MULTILINE)
    starts = [
        f"{daemon} -d -u root -g root -P 0 --log file:/run/frr/{daemon}.log"
        for daemon in dict.fromkeys(["zebra", "staticd", *enabled])
    ]
    configure = ["[ -e /etc/frr/vtysh.conf ] || touch /etc/frr/vtysh.conf", "vtysh -b"]
    return "\n".join([f"trap 'touch {FRR_STARTED}' EXIT", *starts, *configure])
