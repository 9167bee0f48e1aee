"""FRR's config: frr.conf, the files of single daemons, or what `show running-config` prints."""

from pathlib import Path

from mdtd.importing.frr.meaning import describe
from mdtd.importing.frr.syntax import parse
from mdtd.importing.reading import Reading
from mdtd.importing.router import Router


def read_frr(texts: dict[Path, str], reading: Reading) -> Router:
    commands = [each for path, text in texts.items() for each in parse(path, text)]
    return describe(next(iter(texts)), commands, reading)
