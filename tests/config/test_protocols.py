"""Choosing protocols, and the config as each of them sees it."""

import tomllib

import pytest
from pydantic import ValidationError

from mdtd.config import Config
from mdtd.config.filters import parse_rule, permits
from mdtd.net.devices import Device
from mdtd.net.prefix import Prefix
from tests.support.simulation import address

BOTH = 'protocols = ["ospfv2", "ospfv3"]'


def config_of(*entries, rest=""):
    text = rest + "".join(f"\n[[interface]]\n{each.replace('; ', chr(10))}" for each in entries)
    return Config.model_validate(tomllib.loads(text))


def costs(config, name, *addresses):
    device = Device(2, name, 1500, True, addresses=tuple(map(address, addresses)))
    return {protocol: each.cost for protocol, each in config.protocols_on(device).items()}


def test_an_entry_is_an_exception_to_a_later_glob_unless_their_protocols_are_apart():
    config = config_of(
        'name = "eth0"; cost = 1',
        'name = "eth1"; cost = 2',
        'name = "eth1"; cost = 3; protocols = ["ospfv3"]',
        f'name = "eth*"; cost = 4; {BOTH}',
    )
    assert costs(config, "eth0") == {"ospfv2": 1}
    assert costs(config, "eth1") == {"ospfv2": 2, "ospfv3": 3}
    assert costs(config, "eth2") == {"ospfv2": 4, "ospfv3": 4}
    assert config.protocols == ["ospfv2", "ospfv3"]
    assert config.for_protocol("ospfv3").interface_for(Device(2, "eth1", 0, True)).cost == 3
    assert Config().protocols == ["ospfv2"]


def test_prefixes_choose_the_device_and_restrict_only_their_own_family():
    config = config_of(f'prefixes = ["10.0.0.0/8"]; {BOTH}')
    assert not costs(config, "eth1", "192.0.2.1/24", "fd00::1/64")
    assert len(costs(config, "eth1", "10.0.0.1/24", "fd00::1/64")) == 2
    texts = "10.0.0.1/24", "192.0.2.1/24", "fd00::1/64"
    assert [config.interface[0].takes(address(each)) for each in texts] == [True, False, True]


@pytest.mark.parametrize(
    ("rule", "permitted"),
    [
        ("permit any", "0.0.0.0/0 10.0.0.0/24 ::/0 fd00::/48 fd00::1/128"),
        ("permit any ge 48", "fd00::/48 fd00::1/128"),
        ("permit any le 24", "0.0.0.0/0 10.0.0.0/24 ::/0"),
        ("permit 0.0.0.0/0 le 32", "0.0.0.0/0 10.0.0.0/24"),
        ("permit ::/0", "::/0"),
        ("permit fd00::/8 ge 100", "fd00::1/128"),
    ],
)
def test_a_rule_matches_its_own_family_and_any_matches_both(rule, permitted):
    prefixes = ["0.0.0.0/0", "10.0.0.0/24", "::/0", "fd00::/48", "fd00::1/128"]
    assert [
        e for e in prefixes if permits([parse_rule(rule)], Prefix.parse(e))
    ] == permitted.split()


def test_each_family_has_its_own_externals():
    config = config_of(
        f'name = "eth1"; {BOTH}',
        rest="""
        redistribute = [{source = "static", filter = ["permit 10.0.0.0/8 le 24"]}]
        default_route = {originate = "always", metric = 5, ipv6 = {originate = "never"}}
        """,
    )
    four, six = map(config.for_protocol, config.protocols)
    assert (four.originates_externals, four.default_route.metric) == (True, 5)
    assert not six.originates_externals


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        (['name = "a"; protocols = []'], "at least 1 item"),
        (['name = "a"; protocols = ["ospf6"]'], "'ospfv2', 'ospfv3', 'ospfv3-ipv4' or 'isis'"),
        (['name = "a"; protocols = ["ospfv3-ipv4"]', 'name = "lo"'], r"interface\[2\].protocols"),
        ([f'name = "a"; {BOTH}; dead_interval = 70000'], "at most 65535 for OSPFv3"),
        ([f'name = "a"; {BOTH}; key = [{{algorithm = "simple", secret = "s"}}]'], "no simple"),
        (['name = "a"; key = [{algorithm = "md5", secret = "s", id = 256}]'], "no id above 255"),
        (
            [f'name = "a"; {BOTH}; network = "non-broadcast"; neighbors = ["fd00::2"]'],
            "link-local address of fd00::2",
        ),
        (['name = "a"; protocols = ["ospfv3", "ospfv3-ipv4"]; instance_id = 64'], "must differ"),
    ],
)
def test_what_a_protocol_cannot_do_is_refused(entries, message):
    with pytest.raises(ValidationError, match=message):
        config_of(*entries)
