"""The table of policies, against the names that the config and the commands accept."""

from typing import get_args

from mdtd.balance.policies import METHODS
from mdtd.base.defaults import Balance, StaticBalance


def test_every_name_has_a_method_and_only_the_static_ones_lack_a_balancer():
    assert METHODS.keys() == set(get_args(Balance))
    assert {name for name, each in METHODS.items() if not each.balancer} == {
        *get_args(StaticBalance)
    }
