"""Destinations beyond OSPF, and real flows toward them."""

from mdtd.lab import measure
from tests.support.labs import eventually, same

FLOWS = 400
STATIC = '[[redistribute]]\nsource = "static"\n'
FAR_END = "100.64.0.2"


def serve(plan, address):
    """The router answers for an address, as if it lay beyond its uplink."""
    plan.exec.append(f"ip route add local {address} dev lo")
    if ":" in address:  # here, a local route is not enough to bind to it
        plan.exec.append("sh -c 'echo 1 >/proc/sys/net/ipv6/ip_nonlocal_bind'")


def add_uplink(plan, device="wan", subnet="100.64.0"):
    """`ip link set DEVICE-far down` takes its carrier."""
    plan.exec += [
        f"ip link add {device} up type veth peer name {device}-far",
        f"ip link set {device}-far up",
        f"ip address add {subnet}.1/24 dev {device}",
    ]


def arrived(net, source, sink, address):
    return measure.send_flows(net.lab, (source, net.loopback(source)), (sink, address), FLOWS)


def all_arrive(net, source, sink, address):
    eventually(lambda: same(arrived(net, source, sink, address), FLOWS))


def wait_for_verdict(net, node, address, neighbor, verdict):
    """Return the reason."""

    def judged():
        row = net.show(node, "routes", prefix=address)[0]
        found = next((e for e in row["candidates"] if e["via"] == net.router_id(neighbor)), {})
        assert found["verdict"] == verdict
        return found["reason"]

    return eventually(judged)


def advertisers(net, node, network):
    """Of an external route, in an mdtd's database."""
    names = {plan.loopback: name for name, plan in net.layout.routers.items()}
    return {
        names[each["advertising_router"]]
        for each in net.show(node, "database")
        if (each["type"], each["id"]) == (5, network) and each["age"] < 3600
    }
