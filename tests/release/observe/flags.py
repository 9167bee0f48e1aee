"""Every command, argument and flag, as `--help` lists them."""

import re

from tests.release.observe.command import run

_NUMBER = r"([0-9.]+)"


def observe(*words):
    status, text = run(*words, "--help")
    assert status == 0, words
    command = " ".join(["mdtd", *words])
    found = {command: {}}
    for position, (head, notes) in enumerate(_entries(text, "Arguments"), 1):
        found[f"{command} argument {position}"] = _facts(command, head, notes)
    for head, notes in _entries(text, "Options"):
        *short, long = re.findall(r"(?:^|, )(-[\w-]+)", head)
        found[f"{command} {long}"] = _facts(command, head, notes)
        found |= {f"{command} {each}": {"same_as": long} for each in short}
    for name, _ in _entries(text, "Commands"):
        found |= observe(*words, name)
    return found


def _entries(text, title):
    """Each one's first column, and what stands in brackets at the end of its second."""
    section = text.partition(f"\n{title}:\n")[2].partition("\n\n")[0]
    for entry in re.findall(r"^  (\S.*(?:\n   .*)*)", section, re.MULTILINE):
        head, *rest = re.split(r"\s{2,}", entry.strip())
        notes = re.search(r"\[([^\[]*)\]$", " ".join(rest))
        yield head, notes[1] if notes else ""


def _facts(command, head, notes):
    value = re.sub(r"^(-\w, )?\S+ ?", "", head).strip("<>").removesuffix(" range")
    facts = {"type": value if value in ("int", "float") else "text" if value else "switch"}
    if "|" in value:
        facts["choices"] = value.split("|")
    default = re.search(r"default: ([^;]+)", notes)
    facts["default"] = default and default[1]
    if low := re.search(f"{_NUMBER}<=x", notes) or re.search(f"x>={_NUMBER}", notes):
        facts["minimum"] = float(low[1])
    if high := re.search(f"x<={_NUMBER}", notes):
        facts["maximum"] = float(high[1])
    if "required" in notes:
        facts |= {"required": True, "of": command}
    return facts
