"""mdtd as `hub`, with one peer for each case."""

from tests.support.labs import eventually, layout_of, same

PEERS = ["frr", "bird"]


def star(peer, names, **options):
    edges = ", ".join(f"hub {name} 10" for name in names)
    return layout_of(edges, **options, **{peer: " ".join(names)})


def ends(layout, name):
    ours = next(each for each in layout.routers["hub"].interfaces if each.peer == name)
    return ours, layout.routers[name].interfaces[0]


def check_star(net):
    net.wait_until_all_reachable()
    names = sorted(net.layout.routers.keys() - {"hub"})
    for view in net.views:
        for one, other in zip(names, [*names[1:], "hub"], strict=True):
            eventually(lambda view=view, one=one, other=other: view.ping(one, other))
    eventually(lambda: same({each["state"] for each in net.show("hub", "neighbors")}, {"Full"}))
