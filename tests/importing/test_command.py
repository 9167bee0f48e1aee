"""The command as a whole: its output, its refusals and its limits."""

import os
import random
import re
import tomllib
from pathlib import Path

import pytest

from mdtd.base.errors import InputError
from mdtd.importing import reading
from tests.support.cli import mdtd
from tests.support.lengths import long

SAMPLES = sorted((Path(__file__).parent / "samples").iterdir())
BIRD = 'protocol ospf v2 { area 0 { interface "e" { stub; }; }; }\n'
ODD_WORDS = [
    *"{}()[];,\"'-+~!=/\n", "0", "1", "255", "70000", "9" * 5000, "0.0.0.0", "0.0.0.0/0", "::",
    "127.0.0.1", "999.1.1.1", "10.0.0.0/33", '""', '"\x1b[2J"', "\u202e", "\u0663", "\u00b2", "net",
    "no", "exit", "filter", "else", "vrf", "stub", "::/0", "fe80::1%e", "fd00::/129", "ff02::5",
    "ipv6",
]  # fmt: skip


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda each: each.name)
def test_the_output_passes_check_and_the_notes_have_lines(sample, tmp_path):
    result = mdtd("import", sample)
    (tmp_path / "mdtd.toml").write_text(result.stdout)
    assert "ok" in mdtd("check", tmp_path / "mdtd.toml").stdout
    assert "socket" not in tomllib.loads(result.stdout)
    assert "SECRET" in result.stdout and "SECRET" not in result.stderr
    for line in result.stderr.splitlines():
        assert re.match(rf"mdtd: {re.escape(str(sample))}:\d+: ", line)


def test_text_from_the_file_stays_text(tmp_path):
    name, secret = 'e"\\\x1b[2J\u202e', "\x9b\"'\\\U0001f511"
    (tmp_path / "frr.conf").write_text(
        f"interface {name}\n ip ospf area 0\n ip ospf authentication message-digest\n"
        f" ip ospf message-digest-key 1 md5 {secret}\n ip ospf \x1b[2J\nrouter ospf\n"
    )
    result = mdtd("import", tmp_path / "frr.conf")
    assert (result.stdout + result.stderr).replace("\n", "").isprintable()
    (interface,) = tomllib.loads(result.stdout)["interface"]
    assert (interface["name"], interface["key"][0]["secret"]) == (name.replace("[", "[[]"), secret)


def test_a_refusal_is_one_line_and_prints_no_config(tmp_path):
    (tmp_path / "mdtd.toml").write_text('router_id = "1.1.1.1"\n')
    result = mdtd("import", tmp_path / "mdtd.toml", status=2)
    assert result.stdout == ""
    assert result.stderr == f"mdtd: {tmp_path}/mdtd.toml: is not a config of FRR or BIRD\n"


REFUSED = {
    "not a config": "",
    "limit of 4 MiB": "router ospf\n" + "!" * (4 << 20),
    "200000 lines": "router ospf\n" * 200_001,
    "NUL bytes": "router ospf\n\0",
    "only 'router bgp 1' in line 2": "hostname r\nrouter bgp 1\n",
    ":2: has a wildcard mask": "router ospf 1\n network 10.0.0.0 0.0.0.255 area 0\n",
    "no OSPF for unicast": "protocol ospf v3 { ipv6 multicast; area 0 {}; }",
    "OSPFv3's limit": 'protocol ospf v3 { area 0 { interface "e" { hello 20000; }; }; }',
    "lost.conf": 'include "lost.conf";',
    ":2: this '{' is never closed": BIRD + "filter f {",
    ":2: this '}' closes no": BIRD + "}",
    ":2: the string": BIRD + 'log "SECRET;',
    ":2: the comment": BIRD + "/* " * 100_000,
    ":1: this statement lacks its ';'": "log syslog all\n" + BIRD,
    "nested over 32": BIRD + "(" * 33,
    "more than 8 deep": BIRD + 'include "router.conf";',
    "nested too deeply": BIRD + "function f() { f(); } protocol kernel { export where f(); }",
    "inherit": "template bgp t { "
    + "ipv4 { a; }; " * 1001
    + "}"
    + "template bgp u from t {}" * 1000
    + BIRD,
}


@pytest.mark.parametrize("words", REFUSED)
def test_refusals_name_their_cause(convert, words):
    with pytest.raises(InputError) as refusal:
        convert(REFUSED[words])
    (line,) = refusal.value.args
    assert words in line and "SECRET" not in line


def test_includes_are_limited_in_number_size_and_kind(convert, tmp_path):
    (tmp_path / "small").write_text("#")
    with pytest.raises(InputError, match="more than 1000 files"):
        convert(BIRD + 'include "small";\n' * 1001)
    (tmp_path / "large").write_text("#" * (3 << 20))
    with pytest.raises(InputError, match="limit of 4 MiB"):
        convert(BIRD + 'include "large";\n' * 2)
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="not a regular file"):
        convert(BIRD + 'include "pipe";')
    assert "wildcards" in convert(BIRD + 'include "*/*/*";').said(2)


def test_a_filter_that_would_run_for_ever_is_stopped(convert, monkeypatch):
    monkeypatch.setattr(reading, "MAX_SECONDS", 0.2)
    doubling = "".join(f"function f{n}() {{ f{n + 1}(); f{n + 1}(); }}" for n in range(60))
    with pytest.raises(InputError, match="takes longer"):
        convert(doubling + "protocol kernel { ipv4 { export filter { f0(); }; }; }" + BIRD)


def mutated(text, rng):
    words = re.findall(r"\s+|[\w./-]+|.", text)
    for _ in range(rng.randint(1, 4)):
        position = rng.choice([n for n, word in enumerate(words) if word.strip(" {}()[]")])
        others = [each for each in rng.sample(words, 3) if "SECRET" not in each]
        words[position] = rng.choice(["", rng.choice(ODD_WORDS), *others])
    return "".join(words)


@pytest.mark.parametrize("count", [60, long(250)])
@pytest.mark.parametrize("sample", SAMPLES, ids=lambda each: each.name)
def test_a_damaged_config_is_imported_or_refused_in_one_line(convert, sample, count):
    rng, imported = random.Random(sample.name), 0
    for _ in range(count):
        text = mutated(sample.read_text(), rng)
        try:
            told = [str(each) for each in convert(text).notes]
            imported += 1
        except InputError as error:
            told = list(error.args)
        assert "SECRET" not in "".join(told) and "cannot set" not in "".join(told), text
    assert imported > count / 3
