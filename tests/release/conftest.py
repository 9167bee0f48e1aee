import pytest

from tests.release.installation import RELEASE, Installation, release_is_in_history
from tests.support.labs import need


@pytest.fixture
def release(tmp_path):
    """Each test has its own, since some upgrade it."""
    need(release_is_in_history(), f"the commit {RELEASE[:7]} in git's history")
    return Installation(tmp_path / "release")
