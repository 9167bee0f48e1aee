"""FRR's or BIRD's BGP beside mdtd, with a full mesh of iBGP between the loopbacks."""

from functools import partial

from mdtd.net.family import IPV4, IPV6
from tests.support.needs import need_program

PREFIX, ADDRESS = "198.18.0.0/24", "198.18.0.1"
PREFIX6, ADDRESS6 = "2001:db8::/48", "2001:db8::1"
PREFIXES = {IPV4: PREFIX, IPV6: PREFIX6}


def start_bgp(net, software, origins, zebra=""):
    """The `origins` announce the prefix of the net's family. `zebra` is that daemon's config."""
    need_program({"frr": "zebra", "bird": "bird"}[software])
    for node in net.layout.routers:
        peers = [net.loopback(each) for each in net.layout.routers if each != node]
        start = partial(_start_frr, zebra=zebra) if software == "frr" else _start_bird
        start(net, node, net.loopback(node), peers, node in origins)


def _start_frr(net, node, own, peers, announces, zebra):
    lines = ["router bgp 65000", f"bgp router-id {net.router_id(node)}"]
    lines += ["no bgp network import-check", "no bgp default ipv4-unicast"]
    for peer in peers:
        settings = "remote-as 65000", f"update-source {own}", "timers connect 1"
        lines += [f"neighbor {peer} {each}" for each in settings]
    lines += [
        f"address-family {net.family.name.lower()} unicast",
        *(f"neighbor {peer} activate" for peer in peers),
        "maximum-paths ibgp 1",
        *[f"network {PREFIXES[net.family]}"] * announces,
    ]
    net.lab.path(node, "/run/bgpd.conf").write_text("\n".join(lines) + "\n")
    net.lab.path(node, "/run/zebra.conf").write_text(f"{zebra}\n")
    # Without that option, zebra deletes an IPv6 route before it adds the new one.
    for daemon, *options in (("zebra", "--v6-rr-semantics"), ("bgpd",)):
        options += ["-d", "-u", "root", "-g", "root", "-P", "0", "-f", f"/run/{daemon}.conf"]
        net.run(node, daemon, *options)


def _start_bird(net, node, own, peers, announces):
    static, channel = (
        f"route {PREFIXES[net.family]} blackhole;" * announces,
        net.family.name.lower(),
    )
    sessions = "".join(f"protocol bgp from mesh {{ neighbor {e} as 65000; }}\n" for e in peers)
    net.lab.path(node, "/run/bird.conf").write_text(f"""
        router id {net.router_id(node)};
        protocol device {{}}
        protocol static {{ {channel}; {static} }}
        protocol kernel {{
            learn;
            merge paths;
            {channel} {{
                import filter {{ igp_metric = krt_metric; accept; }};
                export where source = RTS_BGP;
            }};
        }}
        template bgp mesh {{
            local {own} as 65000;
            connect delay time 1;
            connect retry time 1;
            error wait time 1, 1;
            {channel} {{ import all; export where source = RTS_STATIC; }};
        }}
        {sessions}""")
    net.run(node, "bird", "-c", "/run/bird.conf", "-s", "/run/bird/bird.ctl")
