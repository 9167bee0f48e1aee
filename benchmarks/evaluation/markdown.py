"""Tables, and paragraphs that stay within the margin whatever figures were put into them."""

import re
import textwrap

WIDTH = 100
UNBROKEN = re.compile(r"\[.*?\]|`.*?`|rule \(2\)|Table [IV]+")
GLUE = "\N{NO-BREAK SPACE}"


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def wrapped(page):
    return "\n\n".join(map(_block, page.strip().split("\n\n"))) + "\n"


def _block(text):
    if text.startswith(("|", "#")):
        return text
    if text.startswith("- "):
        return "\n".join(_fill(item, "  ") for item in re.split(r"\n(?=- )", text))
    return _fill(text)


def _fill(text, indent=""):
    glued = UNBROKEN.sub(lambda found: found[0].replace(" ", GLUE), " ".join(text.split()))
    options = {"subsequent_indent": indent, "break_long_words": False, "break_on_hyphens": False}
    return textwrap.fill(glued, WIDTH, **options).replace(GLUE, " ")
