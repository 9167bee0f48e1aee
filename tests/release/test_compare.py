"""The comparisons let additions pass, and nothing else."""

import pytest

from tests.release.compare import changed_lines, changed_types, changed_values, narrowed

ROWS = [{"via": "a", "cost": 1, "reason": "it is near"}, {"via": "b", "cost": 2, "reason": "far"}]
FLAG = {"type": "int", "default": "0", "minimum": 0, "maximum": 6}


@pytest.mark.parametrize(
    ("compare", "old", "new"),
    [
        (changed_values, ROWS, [ROWS[1] | {"new": 1}, ROWS[0] | {"reason": "other words"}]),
        (changed_values, {"share": 1.0}, {"share": 1}),
        (changed_types, ROWS, [{"via": "c", "cost": 9, "reason": "", "new": None}]),
        (changed_types, {"error": None}, {"error": "refused"}),
        (changed_lines, ["Via Cost", "a 1"], ["A title", "Via  New  Cost", "a    yes  1"]),
        (narrowed, {"-x": FLAG}, {"-x": FLAG | {"maximum": 7}, "-y": FLAG}),
        (narrowed, {"-x": {"choices": ["a"]}}, {"-x": {"choices": ["a", "b"]}}),
        (narrowed, {}, {"new": {}, "new -x": {"required": True, "of": "new"}}),
    ],
)
def test_an_addition_passes(compare, old, new):
    assert list(compare(old, new)) == []


@pytest.mark.parametrize(
    ("compare", "old", "new"),
    [
        (changed_values, ROWS, ROWS[:1]),
        (changed_values, ROWS, [ROWS[0], ROWS[0]]),
        (changed_values, ROWS, [ROWS[0], ROWS[1] | {"reason": "distant"}]),
        (changed_values, ROWS, [ROWS[0] | {"reason": None}, ROWS[1]]),
        (changed_values, {"cost": 1}, {"metric": 1}),
        (changed_values, {"cost": 1}, {"cost": 1.0}),
        (changed_values, {"used": True}, {"used": 1}),
        (changed_values, {"path": ["a", "b"]}, {"path": ["b", "a"]}),
        (changed_types, ROWS, []),
        (changed_types, ROWS, [ROWS[0], ROWS[1] | {"cost": "2"}]),
        (changed_types, ROWS, [ROWS[0], ROWS[1] | {"cost": None}]),
        (changed_types, [{"dr": None}, {"dr": "a"}], [{"dr": None}]),
        (changed_lines, ["a 1 2"], ["a 2 1"]),
        (changed_lines, ["a 1", "a 1"], ["a 1"]),
        (narrowed, {"-x": FLAG}, {}),
        (narrowed, {"-x": FLAG}, {"-x": FLAG | {"default": "1"}}),
        (narrowed, {"-x": FLAG}, {"-x": FLAG | {"minimum": 1}}),
        (narrowed, {"-x": FLAG}, {"-x": FLAG | {"maximum": 5}}),
        (narrowed, {"-x": {"choices": ["a", "b"]}}, {"-x": {"choices": ["a"]}}),
        (narrowed, {"run": {}}, {"run": {}, "run -x": {"required": True, "of": "run"}}),
    ],
)
def test_a_break_is_found(compare, old, new):
    assert list(compare(old, new))
