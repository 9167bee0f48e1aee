"""Marks for the tests that use the `protocol` fixture."""

import pytest

every_protocol = pytest.mark.usefixtures("protocol")


def only(*protocols):
    return pytest.mark.parametrize("protocol", protocols, indirect=True)
