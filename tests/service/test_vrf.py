"""One daemon serves one VRF. `make guest-check` tries this on a kernel that has VRFs."""

import pytest

from mdtd.base.errors import InputError
from mdtd.config import Config
from mdtd.config.kernel import KernelSettings
from mdtd.kernel.entrances import find_entrances
from mdtd.kernel.objects.rules import FoundRule, Rule
from mdtd.net.devices import Device
from mdtd.net.family import IPV4, IPV6
from mdtd.service.vrf import Vrf, find_vrf, serving, vrf_name

DEVICES = [
    Device(1, "lo", 0, True, loopback=True),
    Device(2, "red", 0, True, loopback=True, vrf="red", table=10),
    Device(3, "eth1", 0, True, vrf="red"),
    Device(4, "eth2", 0, True),
]


def config(*names, **kernel):
    return Config.model_validate({"interface": [{"name": e} for e in names], "kernel": kernel})


@pytest.mark.parametrize(
    ("settings", "table", "taken", "refused"),
    [
        (config("eth1", "red"), 10, "red eth1", ""),
        (config("eth1", "lo"), 10, "eth1", "lo"),
        (config("eth*", "lo"), 254, "lo eth2", "eth1"),
        (config("*", vrf="red"), 10, "red eth1", ""),
        (config("eth1", "eth2", vrf="red"), 10, "eth1", "eth2"),
    ],
)
def test_a_mix_is_refused(settings, table, taken, refused):
    name = vrf_name(settings, DEVICES)
    settings = serving(settings, name and find_vrf(name, DEVICES))
    assert settings.kernel.table == table
    assert [each.name for each in DEVICES if settings.interface_for(each)] == taken.split()
    assert [each.name for each in DEVICES if settings.vrf_refusal(each)] == refused.split()


def test_another_table_than_the_vrfs_is_refused():
    with pytest.raises(InputError, match="the VRF red has table 10"):
        serving(config(table=11), Vrf("red", 10))


def test_our_rules_come_before_that_of_the_vrfs_beside_another_daemons():
    others = [
        FoundRule(Rule(0, "", 255, False), 2),
        FoundRule(Rule(997, "eth9", 11_000, True), 110),
        FoundRule(Rule(1000, "", 0, False), 2, for_vrfs=True),
        FoundRule(Rule(32766, "", 254, False), 2),
    ]
    settings = KernelSettings(vrf="red", table=10)
    assert not find_entrances(others, IPV6, settings).catch_all_from("eth1")
    found = find_entrances(others, IPV4, settings)
    assert ([each.priority for each in found.open], found.problem) == ([997], None)
