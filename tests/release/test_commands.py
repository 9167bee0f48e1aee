"""A script that was written for the release's commands still works."""

import pytest

from tests.release.compare import changed_lines, changed_values, expect_none, narrowed
from tests.release.observe import flags, offline
from tests.release.recordings import plain, recorded

RESULTS = recorded("offline")


def test_no_command_argument_or_flag_has_gone_or_takes_less():
    expect_none(narrowed(recorded("flags"), flags.observe()))


@pytest.mark.parametrize("call", RESULTS)
def test_an_offline_command_gives_the_same(call):
    old, new = dict(RESULTS[call]), plain(offline.result(call))
    lines = changed_lines(old.pop("text", []), new.get("text", []))
    expect_none(changed_values(old, new), lines)
