"""Random networks of three areas, run by whole routers in memory, and saved as planning inputs."""

import json
import random
from itertools import count, pairwise

import yaml

from mdtd.config.externals import External
from mdtd.importing.writing.toml import dumps
from mdtd.net.prefix import Prefix
from tests.support.simulation import Network

SETTLING = 100  # seconds: a LAN's election, and then the term of a translator that is deposed


class RandomAreas:
    """With `plain`, it has only such settings as its databases reveal."""

    def __init__(self, seed, protocol, plain):
        self.network, self._rng, self._plain = Network(seed, protocol), random.Random(seed), plain
        self.links, self.externals = [], {}
        backbone = self.network.add(4)
        for node in backbone:
            node.settings["area"] = [{"id": 0}]
        self._wire(0, backbone)
        self._redistribute(backbone[-1], 0)
        for area in (1, 2):
            self._add_area(area, self._rng.sample(backbone[:-1], self._rng.choice([1, 2, 2])))
        self.network.start(0)
        for node, routes in self.externals.items():
            node.redistribute(routes)
        self.network.run(SETTLING)

    @property
    def hides_a_range(self):
        areas = (area for node in self.network.nodes for area in node.config.areas)
        return not all(each.advertise for area in areas for each in area.ranges)

    def _add_area(self, area, borders):
        rng, inner = self._rng, self.network.add(self._rng.choice([2, 3]))
        kind = rng.choice(["normal", "stub", "nssa"])
        for node in inner:
            node.settings["area"] = [{"id": area, "type": kind}]
        for node in borders:
            node.settings["area"].append({"id": area, "type": kind} | self._options(area, kind))
        self._wire(area, borders + inner)
        if kind != "stub":
            self._redistribute(rng.choice(inner), area)

    def _options(self, area, kind):
        rng, ipv6 = self._rng, self.network.ipv6
        subnets = f"fd00:0:{80 * area}::/44" if ipv6 else f"10.0.{80 * area}.0/20"
        options = [{"ranges": [subnets]}]
        if kind != "normal":
            options += [{"summaries": False}, {"default_cost": 7}]
        if kind == "nssa":
            outside = f"2001:db8:{area}::/48" if ipv6 else f"172.{area}.0.0/16"
            options += [{"external_ranges": [outside]}, {"default": "external"}]
        if not self._plain:
            inner = rng.choice(self.network.nodes).loopback
            options += [
                {"ranges": [{"prefix": subnets} | rng.choice([{"advertise": False}, {"cost": 3}])]},
                {rng.choice(["filter_in", "filter_out"]): [f"deny {inner}", "permit any"]},
            ]
            options += [{"translate": rng.choice(["always", "never"])}] * (kind == "nssa")
        return {key: e for option in options if rng.random() < 0.45 for key, e in option.items()}

    def _wire(self, area, nodes):
        rng = self._rng
        self.network._subnets = count(80 * area or 1)
        groups = [*pairwise(rng.sample(nodes, len(nodes))), rng.sample(nodes, 2)]
        for group in [*groups, rng.sample(nodes, rng.choice([2, 3]))]:
            ends = self.network.join(*group, area=area, hello_interval=8)
            for node, _ in ends:
                node.settings["interface"][-1]["cost"] = rng.choice([5, 10, 10, 15])
            self.links.append(ends)

    def _redistribute(self, node, area):
        form = "2001:db8:{}:{}::/64" if self.network.ipv6 else "172.{}.{}.0/24"
        rule = {"metric": self._rng.choice([10, 20]), "metric_type": self._rng.choice([1, 2])}
        node.settings["redistribute"] = [{"source": "static"} | rule]
        self.externals[node] = {
            Prefix.parse(form.format(area, n)): External(**rule) for n in (1, 2)
        }

    def cut_a_link(self):
        """Return it as --fail-link takes it."""
        one, other = (e for e, _ in self._rng.choice([e for e in self.links if len(e) == 2]))
        for ends in self.links:
            for node, ifindex in ends if {e for e, _ in ends} == {one, other} else ():
                node.change(ifindex, up=False)
        self.network.run(SETTLING)
        return f"{one.router_id},{other.router_id}"

    def save_lab(self, folder):
        nodes, links = {}, []
        for node in self.network.nodes:
            name = node.router_id
            (folder / f"{name}.toml").write_text(dumps({"router_id": name} | node.settings))
            devices = node.devices.values()
            commands = [f"ip address add {a} dev {e.name}" for e in devices for a in e.addresses]
            commands += [f"ip route add blackhole {e}" for e in self.externals.get(node, ())]
            binds = [f"{name}.toml:/etc/mdtd/mdtd.toml"]
            nodes[name] = {"image": "mdtd", "binds": binds, "exec": commands}
        for number, ends in enumerate(self.links):
            names = [f"{node.router_id}:eth{ifindex}" for node, ifindex in ends]
            if len(ends) == 2:
                links.append({"endpoints": names})
            else:
                nodes[f"lan{number}"] = {"kind": "bridge"}
                links += [{"endpoints": [e, f"lan{number}:p{at}"]} for at, e in enumerate(names)]
        path = folder / "lab.clab.yml"
        path.write_text(yaml.dump({"name": "lab", "topology": {"nodes": nodes, "links": links}}))
        return path


def save_databases(path, nodes):
    """As `mdtd show database --json` on each router, into one file."""
    with path.open("w") as file:
        for node in nodes:
            rows = (json.loads(each.line()) for each in node.reports().database())
            named = [each | {"protocol": node.network.protocol} for each in rows]
            print(json.dumps({"database": named}), file=file)
    return path
