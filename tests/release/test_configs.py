"""The release's config files mean the same."""

import tomllib

import pytest

from tests.release.compare import changed_values, expect_none, narrowed
from tests.release.observe import configs
from tests.release.recordings import INPUTS, recorded

OLD = recorded("configs")


def test_no_key_has_gone_or_takes_less_or_has_another_default():
    expect_none(narrowed(OLD["keys"], configs.keys()))


@pytest.mark.parametrize("name", OLD["files"])
def test_a_stored_config_means_the_same(name):
    expect_none(changed_values(OLD["files"][name], configs.meaning(configs.files()[name])))


def test_one_stored_config_has_every_key():
    def keys(name, value):
        yield name
        for table in value if isinstance(value, list) else [value]:
            for key, each in table.items() if isinstance(table, dict) else ():
                yield from keys(f"{name}.{key}", each)

    document = tomllib.loads((INPUTS / "every-key.toml").read_text())
    assert set(keys("config", document)) == OLD["keys"].keys()
