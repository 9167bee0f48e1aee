"""Names as a picture can show them: short enough, told apart, and in glyphs that a font has."""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress

from matplotlib import font_manager

from mdtd.base.text import printable

COMPACT, ONE_LINE = 14, 22  # letters
MOST_LINES = 3

_DEFAULT_FONT = "DejaVu Sans"  # which comes with matplotlib


class Lettering:
    def __init__(self, texts: Iterable[str]) -> None:
        self.families = [_DEFAULT_FONT]
        letters = {letter for text in texts for letter in printable(text)}
        self.missing = letters - _letters_in(font_manager.findfont(_DEFAULT_FONT), letters)
        """The letters that no installed font has."""
        for family in _other_families() if self.missing else ():
            with suppress(OSError, RuntimeError, ValueError):  # a font that cannot be loaded
                path = font_manager.findfont(font_manager.FontProperties(family=[family]))
                if found := _letters_in(path, self.missing):
                    self.families.append(family)
                    self.missing -= found

    def spelled(self, text: str) -> str:
        return "".join(ascii(e)[1:-1] if e in self.missing else e for e in printable(text))

    def labels(self, names: Iterable[str], compact: bool) -> dict[str, str]:
        """No two are the same. Links can pass more easily between `compact` ones."""
        labels, seen = {}, Counter[str]()
        for name in names:
            label = _folded(self.spelled(name), compact)
            seen[label] += 1
            labels[name] = label if seen[label] == 1 else f"{label} ({seen[label]})"
        return labels


def _letters_in(path: str, letters: set[str]) -> set[str]:
    font = font_manager.get_font(path)
    has = font.get_charmap()
    return {letter for letter in letters if ord(letter) in has}


def _other_families() -> list[str]:
    """The font of last resort has every letter, as a box."""
    regular = (
        e for e in font_manager.fontManager.ttflist if (e.style, e.weight) == ("normal", 400)
    )
    names = {each.name for each in regular if not re.match(r"\.?Last ?Resort", each.name)}
    return sorted(names, key=lambda name: ("Sans" not in name, name))


def _folded(text: str, compact: bool) -> str:
    """Lines break after a separator where they can. The end of a name often tells most."""
    lines = []
    if compact and COMPACT < len(text) <= ONE_LINE:
        return re.sub(r"^(.{4,}?[ ,+_-]+)(?=\w{4})", lambda start: start[1].rstrip() + "\n", text)
    while len(text) > ONE_LINE:
        breaks = [each.end() for each in re.finditer(r"[ ,+_./:-]+|(?=\\)", text[:ONE_LINE])]
        cut = min(
            (at for at in breaks if at > 3),
            key=lambda at: abs(2 * at - len(text)),
            default=ONE_LINE,
        )
        lines.append(text[:cut].rstrip())
        text = text[cut:]
    if len(lines) >= MOST_LINES:
        lines = [*lines[: MOST_LINES - 2], lines[MOST_LINES - 2] + "…"]
    return "\n".join([*lines, text])
