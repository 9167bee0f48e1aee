"""A script that was written for the release's commands still works."""

import pytest

from tests.release.compare import (
    changed_lines,
    changed_types,
    changed_values,
    expect_none,
    narrowed,
)
from tests.release.observe import flags, offline
from tests.release.recordings import plain, recorded

RESULTS = recorded("offline")
FOLLOW_DETOURS = ("analyze", "draw")  # they describe today's daemon, which protects more


def test_no_command_argument_or_flag_has_gone_or_takes_less():
    expect_none(narrowed(recorded("flags"), flags.observe()))


@pytest.mark.parametrize("call", RESULTS)
def test_an_offline_command_gives_the_same(call):
    option = " --no-detours" * call.startswith(FOLLOW_DETOURS)
    old, new = dict(RESULTS[call]), plain(offline.result(call + option))
    lines = changed_lines(old.pop("text", []), new.get("text", []))
    expect_none(changed_values(old, new), lines)


@pytest.mark.parametrize("call", [e for e in RESULTS if e.startswith("analyze") and "--json" in e])
def test_detours_change_the_figures_of_a_study_but_not_its_fields(call):
    old, new = RESULTS[call]["json"], plain(offline.result(call))["json"]
    assert new["unprotected"] == [] or new["unprotected"] == old["unprotected"]
    expect_none(changed_types(old | {"unprotected": new["unprotected"]}, new))
    for before, after in zip(old["forwarding"], new["forwarding"], strict=True):
        assert after["protected_percent"] >= before["protected_percent"]
