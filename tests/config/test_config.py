import codecs
import re
import tomllib
from typing import Annotated, get_args, get_origin

import pytest
from pydantic import BaseModel

from mdtd.base.errors import InputError
from mdtd.config import Config, load_config
from mdtd.config.filters import parse_rule, permits
from mdtd.net.devices import Device
from mdtd.net.prefix import Prefix
from tests.support.cli import mdtd
from tests.support.shared import REPOSITORY

ETH = '[[interface]]\nname = "eth1"\n'
KEY = ETH + "[[interface.key]]\n"


@pytest.fixture
def file(tmp_path):
    return tmp_path / "mdtd.toml"


@pytest.mark.parametrize("example", sorted((REPOSITORY / "config").glob("*.toml")), ids=str)
def test_the_examples_are_valid(example):
    assert mdtd("check", example).stdout == f"{example}: ok\n"


def keys_of(model, table=""):
    for name, field in model.model_fields.items():
        name, inner = field.alias or name, next(iter(get_args(field.annotation)), field.annotation)
        inner = get_args(inner)[0] if get_origin(inner) is Annotated else inner
        if isinstance(inner, type) and issubclass(inner, BaseModel):
            yield from keys_of(inner, f"{table}{name}.")
        else:
            yield table + name, field


def test_the_reference_has_every_key_with_its_default_and_choices():
    documented, table = {}, ""
    for line in (REPOSITORY / "docs/configuration.md").read_text().splitlines():
        if heading := re.match(r"## `\[+([\w.]+)\]+`", line):
            table = heading[1] + "."
        elif row := re.match(r"\| `(\w+)` \| (.*?) \| (.*) \|$", line):
            documented[table + row[1]] = row[2], row[3]
    # The page describes the keys of a key only once, under [[interface.key]].
    fields = {key: e for key, e in keys_of(Config) if not key.startswith("isis.key.")}
    assert documented.keys() == fields.keys()
    for key, field in fields.items():
        default, meaning = documented[key]
        if field.is_required():
            assert default == "required", key
        elif isinstance(field.default, str | int):
            assert tomllib.loads(f"x = {default.strip('`')}")["x"] == field.default, key
        choices = [each for each in get_args(field.annotation) if isinstance(each, str)]
        assert all(f"`{each}`" in meaning for each in choices), key


def test_defaults_and_first_match(file):
    file.write_text(ETH + 'cost = 5\n[[interface]]\nname = "eth*"\nhello_interval = 3\n[multipath]')
    config = load_config(file)
    one, other, none = (
        config.interface_for(Device(1, e, 0, True)) for e in ("eth1", "eth10", "lo")
    )
    assert (one.cost, one.network, one.hello_interval, one.dead_after) == (5, "broadcast", 10, 40)
    assert (other.cost, other.dead_after, none) == (10, 12, None)
    assert (config.multipath.algorithm, config.multipath.balance) == ("mdt", "weighted")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('routerid = "1.1.1.1"', "routerid: unknown key; did you mean 'router_id'?"),
        (ETH + ETH + "cots = 1", "interface[2].cots: unknown key; did you mean 'cost'?"),
        (ETH + 'socket = "/x"', "interface[1].socket: unknown key; it belongs at the top"),
        (ETH + 'cost = "10"', "interface[1].cost: must be a valid integer, not '10'"),
        (ETH + "cost = true", "interface[1].cost: must be a valid integer"),
        (ETH + "cost = 70000", "interface[1].cost: must be less than or equal to 65535, not 70000"),
        (ETH + 'network = "ptp"', "'non-broadcast' or 'auto', not 'ptp'"),
        (ETH + "dead_interval = 10", "dead_interval (10) must be above hello_interval (10)"),
        ("[[interface]]\ncost = 1", "interface[1].name: is missing"),
        ('[interface]\nname = "a"', "start each with [[interface]]"),
        ('router_id = "1.2.3"', "router_id: must be four numbers with dots"),
        ('router_id = "0.0.0.0"', "router_id: 0.0.0.0 means"),
        (f'socket = "/{"x" * 200}"', "socket: must be a path of at most 100 bytes"),
        ("[multipath]\nmax_stretch = nan", "multipath.max_stretch: must be a finite number"),
        ("[kernel]\nprotocol = 188", "kernel.protocol: another program uses this number"),
        ("[kernel]\ntable = 255", "kernel: table 255 holds the local addresses"),
        ("[kernel]\ntable = 10900", "choose another, or move first_table"),
        (
            '[kernel]\nsource = "10.0.0.1"',
            "kernel.source: must be a valid list, in square brackets",
        ),
        ('[kernel]\nsource = ["10.0.0.1", "10.0.0.2"]', "give at most one IPv4 address"),
        ('[kernel]\nsource = ["fe80::1"]', "a link-local address cannot be the source"),
        ('[kernel]\nsource = ["10.0.0.1/32"]', "kernel.source[1]: must be an address in quotes"),
        ('start_drained = "1m"', "start_drained: must be true, false, or a number of seconds"),
        (ETH + "cost = 0", "cost: must be at least 1, unless the interface is passive"),
        (ETH + 'neighbors = ["10.0.0.2"]', 'neighbors needs network = "point-to-point"'),
        (ETH + 'neighbors = ["224.0.0.5"]', "224.0.0.5 cannot be the address of a router"),
        (ETH + 'prefixes = ["10.0.0.1/8"]', "interface[1].prefixes[1]: 10.0.0.1/8 has host bits"),
        ('[[redistribute]]\nsource = "kernel"\nprotocols = ["bpg"]', "did you mean 'bgp'"),
        ('[[redistribute]]\nsource = "static"\nprotocols = [4]', 'needs source = "kernel"'),
        (ETH + "area = 1", "interface[1].area: 0.0.0.1 is not declared; add an [[area]] with id"),
        ("[[area]]\nid = 1\n[[area]]\nid = '0.0.0.1'", "area[2].id: area[1] is 0.0.0.1 too"),
        ("[[area]]\nid = 1\n[[area]]\ntype = 'nssa'", "area[2]: type: the backbone cannot be"),
        ("[area]\nid = -1", "area.id: must be greater than or equal to 0"),
        ("area = []", "area: List should have at least 1 item"),
        ("area = 1", "area: must be a list of tables; start each with [[area]]"),
        ("[[area]]\nrange = []", "area[1].range: unknown key; did you mean 'ranges'"),
        ("[area]\nranges = [{prefix = '::/8', cots = 1}]", "unknown key; did you mean 'cost'"),
        ("[area]\nranges = ['10.0.0.1/8']", "area.ranges[1].prefix: 10.0.0.1/8 has host bits"),
        ("[area]\nranges = ['10.0.0.0/8', '10.0.0.0/8']", "ranges: 10.0.0.0/8 is there twice"),
        ("[area]\nranges = [{prefix = '::/8', advertise = false, cost = 1}]", "cost: a range with"),
        ("[area]\nid = 1\nsummaries = false", 'summaries: needs type = "stub" or "nssa"'),
        ("area = {id = 1, type = 'stub', translate = 'always'}", 'translate: needs type = "nssa"'),
        ("area = {id = 1, type = 'stub', default = 'external'}", "default: a stub area carries no"),
        ("[area]\nid = 1\nvirtual_links = ['1.1.1.1']", "cannot be an end of a virtual link"),
        (ETH + "network = 'virtual-link'", "network: mdtd cannot be an end of a virtual link"),
        (
            "area = [{rfc1583_compatibility = true}, {id = 1, rfc1583_compatibility = false}]",
            "area[2].rfc1583_compatibility: differs from that of area[1]",
        ),
        ('[area]\ntype = "stub"', "the backbone cannot be of type 'stub'"),
        (
            'area = {id = 1, type = "stub"}\ndefault_route.originate = "always"',
            "a stub area carries no",
        ),
        (
            '[[redistribute]]\nsource = "static"\nfilter = ["10.0.0.0/8"]',
            "filter[1]: write a rule as",
        ),
        ('[[redistribute]]\nsource = "static"\nfilter = ["deny 10.0.0.1/8"]', "has host bits set"),
        (KEY + 'algorithm = "md5"', "key[1]: give either secret or secret_file"),
        (KEY + 'algorithm = "md5"\nsecret_file = "absent"', "absent: cannot be read"),
        ("router_id = ", "is not valid TOML"),
        ("a = " + "[" * 5000, "is not valid TOML"),
    ],
)
def test_errors_name_the_file_the_key_and_the_fix(file, text, message):
    file.write_text(text)
    with pytest.raises(InputError) as caught:
        load_config(file)
    (line,) = caught.value.args
    assert line.startswith(f"{file}: ") and message in line


@pytest.mark.parametrize(
    "text",
    [
        KEY + 'algorithm = "simple"\nsecret = "987654321"',
        KEY + 'algorithm = "md5"\nsecret = 987654321',
        KEY + 'algorithm = "987654321"\nsecret = "a"',
        KEY + 'algorithm = "md5"\nsecret = "987654321',
        ETH + 'key = "987654321"',
        ETH + 'password = "987654321"',
    ],
)
def test_errors_never_echo_a_secret(file, text):
    file.write_text(text)
    result = mdtd("check", file, status=2)
    assert "987654321" not in result.stderr.replace(str(file), "")


def test_a_secret_file_is_read_beside_the_config(file):
    (file.parent / "ospf.key").write_bytes(b"sesame\r\n")
    file.write_text(KEY + 'algorithm = "md5"\nsecret_file = "ospf.key"')
    assert load_config(file).interface[0].key[0].material == b"sesame"


@pytest.mark.parametrize("mark", [codecs.BOM_UTF8, codecs.BOM_UTF16_LE])
def test_files_saved_on_windows(file, mark):
    encoding = "utf-8" if mark == codecs.BOM_UTF8 else "utf-16-le"
    file.write_bytes(mark + ("# Zürich\n" + ETH).replace("\n", "\r\n").encode(encoding))
    assert load_config(file).interface[0].name == "eth1"


def test_a_missing_file_is_bad_input(file):
    assert "cannot be read: No such file" in mdtd("run", "-c", file, status=2).stderr


@pytest.mark.parametrize(
    ("rule", "permitted"),
    [
        ("permit 10.0.0.0/8", [8]),
        ("permit 10.0.0.0/8 le 16", [8, 16]),
        ("permit 10.0.0.0/8 ge 16", [16, 32]),
        ("permit 10.0.0.0/7 ge 9 le 31", [16]),
        ("permit 11.0.0.0/8 le 32", []),
        ("permit any", [7, 8, 16, 32]),
        ("deny any", []),
    ],
)
def test_prefix_rules(rule, permitted):
    rules = [parse_rule(rule)]
    assert [n for n in (7, 8, 16, 32) if permits(rules, Prefix(10 << 24, n))] == permitted
