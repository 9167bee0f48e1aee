"""A program that was written for the release's Python names still works."""

from tests.release.compare import changed_values, expect_none, narrowed
from tests.release.observe import api
from tests.release.recordings import plain, recorded


def test_names_signatures_errors_and_results_are_kept():
    old, new = recorded("api"), plain(api.observe(detours=False))
    expect_none(narrowed(old.pop("parameters"), new["parameters"]), changed_values(old, new))
