"""What today's output lacks of the release's. Each function yields the faults, and lets
additions pass."""

import math
from collections import defaultdict

TIMINGS = {"microseconds_per_router", "time_percent_of_kd"}
_SENTENCES = {"reason", "error", "detail", "result"}

_TYPES = {
    dict: "object",
    list: "array",
    str: "string",
    bool: "boolean",
    int: "integer",
    float: "number",
    type(None): "null",
}


def expect_none(*comparisons):
    faults = [fault for each in comparisons for fault in each]
    assert not faults, "\n".join(["since the release:", *faults])


def changed_values(old, new, path=""):
    """Objects may gain fields, and lists of objects may change their order."""
    if _TYPES[type(old)] != _TYPES[type(new)] and (type(old), type(new)) != (float, int):
        yield f"{path}: was {old!r}, is {new!r}"
    elif isinstance(old, dict):
        for key, value in old.items():
            if key not in new:
                yield f"{path}.{key}: is gone"
            elif _is_promised(key, value):
                yield from changed_values(value, new[key], f"{path}.{key}")
            elif type(value) is not type(new[key]):
                yield f"{path}.{key}: was {value!r}, is {new[key]!r}"
    elif isinstance(old, list):
        if len(old) != len(new):
            yield f"{path}: had {len(old)} items, has {len(new)}"
        elif all(isinstance(each, dict) for each in old):
            yield from _missing_rows(old, new, path)
        else:
            for at, pair in enumerate(zip(old, new, strict=True)):
                yield from changed_values(*pair, f"{path}[{at}]")
    elif not (math.isclose(old, new, abs_tol=1e-9) if isinstance(old, float) else old == new):
        yield f"{path}: was {old!r}, is {new!r}"


def _is_promised(key, value):
    """Timings and sentences for people keep only their type. One word may be a code."""
    sentence = key in _SENTENCES and isinstance(value, str) and " " in value
    return not (sentence or key == "notes" or key in TIMINGS)


def _missing_rows(old, new, path):
    left = list(new)
    for at, row in enumerate(old):
        faults = [list(changed_values(row, each, f"{path}[{at}]")) for each in left]
        nearest = min(faults, key=len)
        del left[faults.index(nearest)]
        yield from nearest


def changed_types(old, new, counters=()):
    """For values that vary. The objects named in `counters` have keys that vary too."""
    before, after = _types_by_path(old, counters), _types_by_path(new, counters)
    for path, types in before.items():
        allowed = types | {"integer"} if "number" in types else types
        if path not in after:
            yield f"{path}: is gone"
        elif types != {"null"} and (after[path] - allowed or after[path] == {"null"}):
            yield f"{path}: was {sorted(types)}, is {sorted(after[path])}"


def _types_by_path(document, counters):
    found = defaultdict(set)

    def visit(value, path):
        found[path].add(_TYPES[type(value)])
        if isinstance(value, dict):
            counts = path.rpartition(".")[2] in counters
            for key, each in value.items():
                visit(each, f"{path}.{'*' if counts else key}")
        elif isinstance(value, list):
            for each in value:
                visit(each, f"{path}[]")

    visit(document, "")
    return found


def changed_lines(old, new):
    """A table may gain columns and lines, and change their order and widths."""
    left = [line.split() for line in new]
    for line in filter(str.strip, old):
        fitting = [each for each in left if _is_within(line.split(), each)]
        if fitting:
            left.remove(min(fitting, key=len))
        else:
            yield f"is gone: {line}"


def _is_within(words, line):
    rest = iter(line)
    return all(word in rest for word in words)


def narrowed(old, new):
    """For flags, arguments and config keys by name: what each takes, and its default."""
    for name, before in old.items():
        if (after := new.get(name)) is None:
            yield f"{name}: is gone"
            continue
        for fact in ("type", "default", "same_as"):
            if fact in before and before[fact] != after.get(fact):
                yield f"{name}: its {fact} was {before[fact]!r}, is {after.get(fact)!r}"
        if "choices" in after and not set(before.get("choices", [None])) <= set(after["choices"]):
            yield f"{name}: now takes only {after['choices']}"
        if after.get("minimum", -math.inf) > before.get("minimum", -math.inf):
            yield f"{name}: its minimum rose to {after['minimum']}"
        if after.get("maximum", math.inf) < before.get("maximum", math.inf):
            yield f"{name}: its maximum fell to {after['maximum']}"
    for name, after in new.items():
        if after.get("required") and after["of"] in old and not old.get(name, {}).get("required"):
            yield f"{name}: is now required"
