"""`python -m tests.release.record` writes `recorded/` anew, from the released commit.

It needs namespaces and FRR. Today's code only builds the lab that the released daemons run in.
"""

import json
import shutil
import subprocess
import tempfile
from pathlib import Path

from mdtd.lab.generate import write_lab
from mdtd.lab.runner import bring_up
from mdtd.lab.spec import read_lab
from mdtd.planning.dissector import DTP
from tests.release.installation import Installation, released_files, write_files
from tests.release.observe import configs, live
from tests.release.recordings import RECORDED, save
from tests.support.labs import Net, eventually, same

SHIPPED = {
    "config": ["mdtd.toml", "edge.toml"],
    "containerlab": ["congestion/S.toml", "six-routes/S.toml", "with-frr/A.toml"],
}
OBSERVERS = ["flags", "configs", "offline", "api", "datagrams"]
RECORD_TYPES = {1: "costs", 2: "ask", 3: "grant", 4: "revoke", 5: "query", 6: "reply", 7: "prices"}
AHEAD_OF_THE_CLOCK = "4000000000\n"  # else a daemon that ignored the file would look the same

_OBSERVE = """
import json, sys, mdtd
from tests.release.observe.{} import observe
assert mdtd.__file__.startswith(sys.prefix), "this is not the release"
print(json.dumps(observe()))
"""


def record_files(release):
    for folder, names in SHIPPED.items():
        files = released_files(folder)
        write_files(RECORDED / "shipped" / folder, {name: files[name] for name in names})
    subprocess.run([release.command, *configs.GENERATE, RECORDED / "lab"], check=True)


def record_daemon(release, folder):
    layout = live.layout()
    spec = read_lab(write_lab(layout, folder, "recording"))
    release.runs_in(node for node, plan in layout.routers.items() if plan.software == "mdtd")(spec)
    live.waiting(spec)
    with bring_up(spec) as lab:
        net = Net(lab, layout, folder)
        with live.capturing(net) as packets:
            live.start_s(net, release.command, AHEAD_OF_THE_CLOCK)
            eventually(lambda: check_at_rest(net, lsa_types={1, 2, 5, 10}))
            save_database(net, release, "database.json")
            seen = {
                "shown": live.shown(net, release.command),
                "metrics": live.metrics(net),
                "log": live.first_log_line(net),
            }
            live.add_border(net)
            eventually(lambda: check_at_rest(net, lsa_types={1, 2, 3, 5, 10}))
            save_database(net, release, "database-with-border.json")
            seen["with border"] = live.shown(net, release.command, live.SHOWN_WITH_BORDER)
            shutil.copy(lab.path("s", live.SEQUENCE_FILE), RECORDED)
            revoke_by_restart(net, release)
        seen["replies"] = live.actions_and_errors(net)
    save("live", seen)
    save("sent", one_of_each_kind(net, packets))


def save_database(net, release, name):
    (RECORDED / name).write_text(net.run("s", str(release.command), "show", "database", "--json"))


def check_at_rest(net, lsa_types):
    assert sum(each["state"] == "Full" for each in net.show("s", "neighbors")) == 3
    assert sum((e["bfd"] or {}).get("state") == "Up" for e in net.show("s", "neighbors")) == 3
    assert [each["state"] for each in net.show("s", "validation")] == ["up", "up"]
    assert {each["type"] for each in net.show("s", "database")} == lsa_types
    assert all(each["age"] >= 8 for each in net.show("s", "database") if each["type"] < 9)
    assert any(each["reason"] for each in net.show("s", "load")["splits"])


def revoke_by_restart(net, release):
    net.run("v", str(release.command), "restart")
    net.wait_for_log("v", "restart ended")
    eventually(lambda: same(net.show("v", "status")["restarting"], False))


def one_of_each_kind(net, packets):
    receivers = {net.loopback("s"): net.loopback("v"), net.loopback("v"): net.loopback("s")}
    found = {}
    ours = [each[28:] for each in packets if each[9] == 17 and int.from_bytes(each[22:24]) == 61089]
    for payload in sorted(ours, key=len):
        layer = DTP(payload)
        kinds = [RECORD_TYPES[each.type] for each in layer.records]
        sent = {"receiver": receivers[layer.router_id], "secret": live.SECRET}
        for kind in ["leaving"] if layer.flags.leaving else kinds or ["keep-alive"]:
            found.setdefault(kind, sent | {"payload": payload.hex()})
    assert found.keys() == {*RECORD_TYPES.values(), "leaving", "keep-alive"}, found.keys()
    return dict(sorted(found.items()))


def main():
    shutil.rmtree(RECORDED, ignore_errors=True)
    with tempfile.TemporaryDirectory() as folder:
        release = Installation(Path(folder, "release"))
        record_files(release)
        record_daemon(release, Path(folder, "lab"))
        for name in OBSERVERS:
            output = subprocess.check_output([release.python, "-c", _OBSERVE.format(name)])
            save(name, json.loads(output))


if __name__ == "__main__":
    main()
