"""Cases that repeat a test with more seeds or settings. `make test-long` runs them."""

import pytest


def long(*values, **options):
    return pytest.param(*values, marks=pytest.mark.long, **options)


def first(count, values):
    """The parameters of a test, of which all but the first few are long."""
    values = [*values]
    return [*values[:count], *map(long, values[count:])]
