"""The keys of IS-IS, and the views of a router that runs two protocols."""

import pytest

from mdtd.base.errors import InputError
from mdtd.config import load_config
from mdtd.config.filters import PERMIT_ALL
from mdtd.net.devices import Device
from mdtd.net.family import IPV4, IPV6

NET = '[isis]\nnet = "49.0001.0000.0000.0001.00"\n'
LINK = '[[interface]]\nname = "eth1"\nprotocols = ["isis"]\n'
BOTH = LINK.replace('"isis"', '"ospfv2", "isis"')


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "mdtd.toml").write_text(text)
        return load_config(tmp_path / "mdtd.toml")

    return load


@pytest.mark.parametrize(
    "net",
    [
        "49.0001.1921.6800.100A.00",
        "49.1921.6800.100a.00",
        "47.0005.80ff.f800.0000.0108.0001.1921.6800.100a.00",
    ],
)
def test_a_net_has_an_area_of_any_length(load, net):
    isis = load(f'[isis]\nnet = "{net}"').isis
    assert (isis.system_id, str(isis.net[0]), isis.level) == (0x19216800100A, net.lower(), 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LINK, 'interface[1].protocols: "isis" needs an [isis] table'),
        ("[isis]\nlevel = 2", "isis.net: is missing"),
        (
            '[isis]\nnet = "49.0001.0000.0000.0001.01"',
            "a system ID of 12 hexadecimal digits and 00",
        ),
        ('[isis]\nnet = "0000.0000.0001.00"', "must be an area"),
        ("[isis]\nnet = 49", "must be an area"),
        ('[isis]\nnet = "49.0000.0000.0000.00"', "must not be zero"),
        ('[isis]\nnet = ["49.0000.0000.0001.00", "49.0000.0000.0002.00"]', "the same system ID"),
        (NET + 'level = "1-2"', "isis.level: must be 1 or 2; mdtd runs one level"),
        (NET + "level = true", "must be 1 or 2"),
        (NET + "levl = 1", "isis.levl: unknown key; did you mean 'level'?"),
        (NET + "distance = 110", "above or below that of OSPF"),
        (NET + '[isis.key]\nalgorithm = "md5"', "start each with [[isis.key]]"),
        (NET + 'metric_style = "transition"\n' + LINK + "cost = 64", "must be at most 63"),
        (NET + LINK + 'network = "non-broadcast"', 'IS-IS has no "non-broadcast"'),
        (NET + LINK + "dead_interval = 70000", "at most 65535 for IS-IS"),
        (NET + BOTH + "cost = 70000", "only IS-IS takes more"),
        (NET + BOTH + 'key = [{algorithm = "simple", secret = "123456789"}]', "1 to 8 bytes"),
        (NET + '[[redistribute]]\nsource = "static"\ninto = ["rip"]', "'ospf' or 'isis'"),
    ],
)
def test_errors_name_the_key_and_the_fix(load, text, message):
    with pytest.raises(InputError) as error:
        load(text)
    assert message in error.value.args[0]


def test_isis_takes_wide_costs_long_passwords_and_the_keys_of_ospf(load):
    key = 'key = [{algorithm = "simple", secret = "more than eight bytes"}]'
    config = load(f"{NET}{LINK}cost = 16777214\ninstance_id = 3\narea = 0\npriority = 200\n{key}")
    assert (config.protocols, config.families) == (["isis"], [IPV4, IPV6])
    assert config.for_protocol("isis", IPV6).interface_for(Device(2, "eth1", 0, True)).cost > 1e7


def test_a_stub_area_does_not_forbid_redistribution_into_isis(load):
    text = f'[area]\nid = 1\ntype = "stub"\n{NET}{BOTH}[[redistribute]]\nsource = "static"\n'
    with pytest.raises(InputError, match="a stub area carries no external routes"):
        load(text)
    assert not load(text + 'into = ["isis"]').for_protocol("ospfv2").originates_externals


@pytest.mark.parametrize(
    ("distance", "order"), [(115, ["ospfv2", "isis"]), (90, ["isis", "ospfv2"])]
)
def test_the_protocol_that_may_lose_announces_a_filter(load, distance, order):
    config = load(f"{NET}distance = {distance}\n{BOTH}")
    views = config.for_family(IPV4, "ospfv2").sources
    assert [(e.protocol, e.kernel.filter) for e in views] == [
        *zip(order, (PERMIT_ALL, []), strict=True)
    ]
    (six,) = config.for_family(IPV6, "ospfv2").sources
    assert (six.protocol, six.kernel.filter, six.multipath.port) == ("isis", PERMIT_ALL, 61091)
