"""Today's daemon, in the lab where the release was recorded, says all that the release said."""

from ipaddress import IPv4Address

from tests.release.compare import changed_types, changed_values, expect_none
from tests.release.observe import live
from tests.release.recordings import RECORDED, recorded
from tests.support.cli import COMMAND
from tests.support.labs import eventually

# These differ from run to run, or tell how the work is done. Only their types are compared.
VARYING = {
    *("version", "core", "timestamp", "warnings", "problems", "history", "drops", "uptime"),
    *("kernel_routes", "kernel_groups", "kernel_writes", "computations", "table"),
    *("last_computation_ms", "last_install_ms", "last_validation_ms"),
    *("seconds_in_state", "dead_in", "age", "sequence", "checksum", "sent", "received"),
    *("offered_bps", "dropped_bps", "utilization", "splits", "weight"),
}
OSPF = 89


def without(keys, value):
    if isinstance(value, dict):
        return {key: without(keys, each) for key, each in value.items() if key not in keys}
    return [without(keys, each) for each in value] if isinstance(value, list) else value


def steady(replies):
    kept = without(VARYING, replies)
    for lsa in kept.get("database", {}).get("database", []):
        lsa["body"].pop("data", None)  # of an opaque LSA, which holds a measured load
    return kept


def without_backups(settings):
    if "multipath = {" in settings:
        return settings.replace("{", "{backups = false, ")
    return f"multipath.backups = false\n{settings}"


def without_announcements(replies):
    """Today's daemon has one LSA more, in which it says what it takes part in."""
    if database := replies.get("database"):
        lsas = database["database"]
        database["database"] = [e for e in lsas if (e["type"], e["id"]) != (10, "4.0.0.0")]
        if "status" in replies:
            replies["status"]["lsas"] -= len(lsas) - len(database["database"])
    return replies


def check(old, new):
    new = without_announcements(new)
    old = without({"revoke"}, old)  # whether one is ever sent depends on the order of events
    types = changed_types(old, new, counters={"drops"})
    expect_none(types, changed_values(steady(old), new))


def sequence_numbers(packets, address):
    source = IPv4Address(address).packed
    return [int.from_bytes(e[40:44]) for e in packets if e[9] == OSPF and e[12:16] == source]


def test_replies_metrics_and_the_sequence_file_are_kept(start):
    old = recorded("live")
    layout = live.layout()
    for node in "dxv":  # so that s has no detours, and keeps the backups that the release chose
        layout.routers[node].extra = without_backups(layout.routers[node].extra)
    net = start(layout, live.waiting)
    stored = (RECORDED / "mdtd.sock.sequence").read_text()
    with live.capturing(net) as packets:
        live.start_s(net, COMMAND, stored)
        eventually(lambda: check(old["shown"], live.ask_for_shown(net)))
    assert min(sequence_numbers(packets, net.address("s", "v"))) > int(stored)

    eventually(lambda: check(old["shown"], live.shown(net, COMMAND)))
    expect_none(changed_values(old["metrics"], live.metrics(net)))
    check(old["log"], live.first_log_line(net))

    live.add_border(net)
    eventually(lambda: check(old["with border"], live.shown(net, COMMAND, live.SHOWN_WITH_BORDER)))
    check(old["replies"], live.actions_and_errors(net))
