"""Where the inputs and the release's outputs are kept."""

import json
from pathlib import Path

INPUTS = Path(__file__).parent / "inputs"
RECORDED = Path(__file__).parent / "recorded"
WIDTH = 240


def recorded(name):
    return json.loads((RECORDED / f"{name}.json").read_text())


def save(name, value):
    (RECORDED / f"{name}.json").write_text(_laid_out(value) + "\n")


def plain(value):
    """As it would come back from a recording."""
    return json.loads(json.dumps(value, default=_as_text))


def _as_text(value):
    return value.hex() if isinstance(value, bytes) else str(value)


def _laid_out(value, indent=""):
    """What fits stays on one line, which keeps the files short."""
    text, inner = json.dumps(value), indent + " "
    if len(text) <= WIDTH or not isinstance(value, dict | list):
        return text
    if isinstance(value, dict):
        lines = [f"{json.dumps(key)}: {_laid_out(each, inner)}" for key, each in value.items()]
    elif all(isinstance(each, int | float) for each in value):
        return text
    else:
        lines = [_laid_out(each, inner) for each in value]
    return f"{text[0]}\n{inner}" + f",\n{inner}".join(lines) + f"\n{indent}{text[-1]}"
