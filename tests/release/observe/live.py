"""A lab in which the router s has something to say in nearly every field, and what it says."""

import json
import socket
import subprocess
import sys
from contextlib import contextmanager

from prometheus_client.parser import text_string_to_metric_families

from tests.release.observe import capture
from tests.support.labs import eventually, fastest_timers, layout_of, same, with_bfd
from tests.support.traffic import STATIC

SECRET = "sesame"
SEQUENCE_FILE = "/run/mdtd/mdtd.sock.sequence"
SHOWN = ["status", "interfaces", "neighbors", "database", "routes", "load", "validation"]
SHOWN += ["routes 10.255.0.1", "routes 10.255.0.2/32"]
# A border router makes later code refuse some hops that the release took (docs/safety.md). So the
# lab gets one last, and only this much is compared from then on.
SHOWN_WITH_BORDER = ["database", "routes 100.64.0.0/24"]

_ABOUT_S = """
multipath = {depth = 2, balance = "adaptive"}
load.interval_ms = 200
metrics.enabled = true
log.format = "json"
redistribute = [{source = "static", metric = 7, metric_type = 1, tag = 9}]
"""
_SCRAPE = """
import http.client
connection = http.client.HTTPConnection("127.0.0.1", 9589)
connection.request("GET", "/metrics")
print(connection.getresponse().read().decode())
"""


def layout():
    """A ring for DT(p); a LAN to FRR; and a misconfigured router."""
    edges = "s d 1, d x 1, x v 1, v s 1, n d 10, s odd 10"
    layout = with_bfd(fastest_timers(layout_of(edges, ["s n"], frr="n")), 300, 20)
    routers = layout.routers
    routers["s"].extra = _ABOUT_S
    routers["v"].extra = 'multipath = {depth = 2, balance = "adaptive"}'
    routers["x"].extra = 'multipath = {depth = 2, balance = "widest"}'  # for an opaque LSA
    routers["d"].extra = f"multipath.depth = 2\n{STATIC}"
    routers["n"].outer += "interface wan\n ip ospf area 0.0.0.1\n ip ospf passive\n"
    routers["s"].exec.append("ip route add blackhole 192.0.2.0/24")
    routers["d"].exec.append("ip route add blackhole 198.51.100.0/24")
    for node, plan in routers.items():
        for each in plan.interfaces:
            if {node, each.peer} == {"s", "v"}:
                each.extra += f'\nkey = [{{algorithm = "hmac-sha256", secret = "{SECRET}"}}]'
            if (node, each.peer) == ("s", "d"):  # the hellos alone fill it, so traffic is moved
                each.extra += "\ncapacity_mbps = 0.001"
            if node == "odd":
                each.extra += "\ndead_interval = 9"
    return layout


def waiting(spec):
    """An `edit` that leaves the start of s to `start_s`."""
    spec.nodes["s"].command[:] = ["sleep", "infinity"]


def start_s(net, command, sequence):
    """FRR stays off the LAN until s is its DR, since else the election would be a race."""
    lan = next(each.name for each in net.layout.routers["n"].interfaces if each.peer != "d")
    net.ip("n", f"link set {lan} down")
    net.lab.path("s", SEQUENCE_FILE).parent.mkdir()
    net.lab.path("s", SEQUENCE_FILE).write_text(sequence)
    net.lab.start("s", str(command), "run")
    eventually(lambda: same([e["state"] for e in net.show("s", "interfaces")].count("DR"), 1))
    net.ip("n", f"link set {lan} up")


def add_border(net):
    """FRR gets a subnet in another area."""
    device = "link add wan up type veth peer name wan-far"
    net.ip("n", device, "link set wan-far up", "address add 100.64.0.1/24 dev wan")


@contextmanager
def capturing(net):
    """Gives a list, which holds the packets between s and v once the block has ended."""
    command = net.lab.command("s", [sys.executable, capture.__file__, net.link("s", "v").name])
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        packets = []
        yield packets
        packets += [bytes.fromhex(each.decode()) for each in process.communicate()[0].split()]


def shown(net, command, subjects=SHOWN):
    def show(what):
        return json.loads(net.run("s", str(command), "show", *what.split(), "--json"))

    return {what: show(what) for what in subjects}


def metrics(net):
    """Each sample's type and labels. A dashboard's query may name a bucket, so those are kept."""
    found = {}
    for family in text_string_to_metric_families(net.run("s", sys.executable, "-c", _SCRAPE)):
        for sample in family.samples:
            bucket = f" {sample.labels['le']}" if "le" in sample.labels else ""
            labels = dict.fromkeys(sample.labels, True)
            found[sample.name + bucket] = {"type": family.type, "labels": labels}
    return found


def first_log_line(net):
    lines = map(json.loads, net.lab.log("s").splitlines())
    return next(each for each in lines if each["event"] == "started")


def ask(net, *requests):
    """As an outside program does it: lines on one connection."""
    with socket.socket(socket.AF_UNIX) as connection:
        connection.settimeout(30)
        connection.connect(str(net.lab.socket("s")))
        with connection.makefile("rw") as stream:
            replies = {}
            for request in requests:
                print(request, file=stream, flush=True)
                replies[request] = json.loads(stream.readline())
            return replies


def ask_for_shown(net):
    """The raw requests behind `SHOWN`."""
    fields = (zip(("command", "prefix"), what.split(), strict=False) for what in SHOWN)
    replies = ask(net, *(json.dumps(dict(each)) for each in fields))
    return dict(zip(SHOWN, replies.values(), strict=True))


def actions_and_errors(net):
    """The last one restarts the daemon."""
    return ask(
        net,
        "no JSON",
        '{"command": "dance"}',
        '{"command": "routes", "prefix": "no prefix"}',
        '{"command": "routes", "prefix": "203.0.113.1"}',
        *(f'{{"command": "{each}"}}' for each in ("reload", "drain", "undrain", "restart")),
    )
