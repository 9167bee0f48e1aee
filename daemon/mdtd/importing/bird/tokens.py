"""BIRD's text as tokens, with each `include` replaced by those of its files."""

import glob
import re
import stat
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from mdtd.base.errors import InputError
from mdtd.base.text import MEBIBYTE, read_text
from mdtd.importing.reading import MAX_MEBIBYTES, Place, Reading, UnsupportedError

MAX_INCLUDE_DEPTH = 8
MAX_INCLUDED_FILES = 1000
MAX_WORD_LENGTH = 4096

_TOKEN = re.compile(
    r"""(?P<blank>   \s+ | \#.* | /\*(?s:.*?)\*/ )
      | include\s*"(?P<include> [^"\n]{1,4096} )"\s*;
      | "(?P<string> [^"\n]* )"
      | '(?P<quoted> [\w.:-]+ )'
      | (?P<ipv4>    \d+\.\d+\.\d+\.\d+ )
      | (?P<bytes>   [0-9a-fA-F]{2} (?: :?[0-9a-fA-F]{2} ){15,}+ (?!\w) )
      | (?P<ipv6>    (?: [0-9a-fA-F]{0,4} (?: :[0-9a-fA-F]{1,4} ){0,6} ::
                       | (?: [0-9a-fA-F]{1,4}: ){7} ) [0-9a-fA-F:.]* )
      | (?P<number>  0x[0-9a-fA-F]+ | \d+ )
      | (?P<name>    \w+ )
      | (?P<unclosed> /\* | " )
      | (?P<sign>    [!<>]= | !~ | && | \|\| | \.\. | -> | [-={}:;,.()+*/%<>~\[\]?!|&] )
      | (?P<stray>   . )""",
    re.VERBOSE,
)


class Token(NamedTuple):
    kind: str  # a group of the pattern above, or the bracket that opens `inner`
    text: str
    place: Place
    inner: Sequence["Token"] = ()

    @property
    def word(self) -> str:
        """What to compare with keywords and signs, which a string must never pass for."""
        return '"' if self.kind == "string" else self.text


class Tokenizer:
    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._files = self._size = 0

    def tokens(self, path: Path, text: str, depth: int = 0) -> Iterator[Token]:
        place = Place(path, 1)
        self._size += len(text)
        if self._size > MAX_MEBIBYTES * MEBIBYTE:
            raise InputError(f"{path}: takes the config past the limit of {MAX_MEBIBYTES} MiB")
        for found in _TOKEN.finditer(text):
            match kind := found.lastgroup or "":
                case "blank":
                    pass
                case "include":
                    with self._reading.attempt(place, f"the include of '{found[kind]:.200}'"):
                        yield from self._include(place, found[kind], depth + 1)
                case "unclosed":
                    what = "string" if found[0] == '"' else "comment"
                    raise InputError(f"{place}: the {what} that starts here has no end")
                case "stray":
                    raise InputError(f"{place}: has the character {found[0]!a}, which BIRD refuses")
                case _ if len(found[0]) > MAX_WORD_LENGTH:
                    raise InputError(f"{place}: has a word of over {MAX_WORD_LENGTH} characters")
                case _:
                    yield Token("name" if kind == "quoted" else kind, found[kind], place)
            if "\n" in found[0]:
                place = Place(path, place.line + found[0].count("\n"))

    def _include(self, place: Place, pattern: str, depth: int) -> Iterator[Token]:
        if depth > MAX_INCLUDE_DEPTH:
            raise InputError(f"{place}: includes are nested more than {MAX_INCLUDE_DEPTH} deep")
        for file in _files(place.file.parent, self._reading.locate(pattern)):
            self._files += 1
            if self._files > MAX_INCLUDED_FILES:
                raise InputError(f"{place}: includes more than {MAX_INCLUDED_FILES} files")
            if _has_text(file):
                yield from self.tokens(file, read_text(file, MAX_MEBIBYTES), depth)


def _has_text(file: Path) -> bool:
    """Reading a pipe, a device or a file of /proc, which claims to be empty, may never end."""
    try:
        status = file.stat()
    except OSError as error:
        raise InputError(f"{file}: cannot be read: {error.strerror}") from None
    if not (stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode)):
        raise InputError(f"{file}: is included, but is not a regular file")
    return stat.S_ISREG(status.st_mode) and status.st_size > 0


def _files(folder: Path, pattern: str) -> list[Path]:
    if glob.has_magic(str(Path(pattern).parent.parent)):
        raise UnsupportedError("only the last two parts of its path may have wildcards")
    names = glob.iglob(pattern, root_dir=folder)  # noqa: PTH207 - Path.glob refuses absolute ones
    files = sorted(folder / each for each in islice(names, MAX_INCLUDED_FILES + 1))
    if not files:
        raise UnsupportedError("no such file can be found")
    return files
