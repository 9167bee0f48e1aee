"""Telling whose config the files are, and handing them to that reader."""

import re
from collections.abc import Sequence
from pathlib import Path

from mdtd.base.errors import InputError
from mdtd.base.text import MEBIBYTE, read_text
from mdtd.importing.bird import read_bird
from mdtd.importing.frr import read_frr
from mdtd.importing.reading import MAX_MEBIBYTES, Reading
from mdtd.importing.router import Router

_BIRD = re.compile(
    r"""(?:^|[;}])[^\S\n]*
        (?: protocol\s+(?:device|direct|kernel|static|ospf|bgp)\b[\w\s'.:-]{0,200}[{#]
          | router\s+id\s | include\s*" )""",
    re.MULTILINE | re.VERBOSE,
)
_FRR = re.compile(
    r"^[^\S\n]*(?:frr\s+version|router\s+(?:ospf6?|bgp|isis|rip)|ip\s+ospf|ipv6\s+ospf6"
    r"|hostname\s+\w\S*$)(?!\S)",
    re.MULTILINE,
)
_FRR_COMMENT = re.compile(r"^[^\S\n]*(?:[!#]|description\b).*", re.MULTILINE)


def read_router(paths: Sequence[Path], reading: Reading) -> Router:
    """From all the files of one router. What the description leaves out is noted in `reading`."""
    texts: dict[Path, str] = {}
    for path in paths:
        texts[path] = read_text(path, MAX_MEBIBYTES)
        if sum(map(len, texts.values())) > MAX_MEBIBYTES * MEBIBYTE:
            raise InputError(f"{path}: takes the config past the limit of {MAX_MEBIBYTES} MiB")
    code = {path: _FRR_COMMENT.sub("", text) for path, text in texts.items()}
    others = [path for path, text in code.items() if not _BIRD.search(text)]
    try:
        if not others:
            return read_bird(texts, reading)
        if len(others) < len(texts):
            raise InputError(f"{others[0]}: is not a config of BIRD, as another of the files is")
        if any(map(_FRR.search, code.values())):
            return read_frr(texts, reading)
    except RecursionError:
        raise InputError(f"{paths[0]}: its filters or definitions are nested too deeply") from None
    raise InputError(f"{paths[0]}: is not a config of FRR or BIRD")
