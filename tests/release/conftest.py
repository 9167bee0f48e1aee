import pytest

from tests.release.installation import RELEASE, Installation, release_is_in_history
from tests.support.needs import need, need_program


@pytest.fixture
def release(tmp_path):
    """Each test has its own, since some upgrade it."""
    need_program("git")
    need(release_is_in_history(), f"the commit {RELEASE[:7]}", "run `git fetch --unshallow`")
    return Installation(tmp_path / "release")
