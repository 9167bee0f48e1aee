"""Networks of several areas in memory, with routers that have names."""

from mdtd.config.externals import External
from mdtd.net.identifiers import dotted
from mdtd.net.prefix import Prefix
from tests.support.simulation import ASBR, Network, address

HELLO = 10
SETTLE = 12  # seconds


class Areas(Network):
    def __init__(self, links, types=None, asbrs="", seed=0):
        """`links` as 'a b 0 10, ...', with area and cost. A loopback lies in the first area."""
        super().__init__(seed)
        self._types, self._asbrs, self.named, self.links = types or {}, asbrs.split(), {}, {}
        for one, other, area, cost in map(str.split, links.split(",")):
            self.link(one, other, int(area), int(cost))

    def __getitem__(self, name):
        return self.named[name]

    def link(self, one, other, area, cost):
        for name in (one, other):
            if name not in self.named:
                (self.named[name],) = self.add(1, ASBR * (name in self._asbrs))
                self[name].settings["interface"][0]["area"] = area
            areas = self[name].settings.setdefault("area", [])
            if all(each["id"] != area for each in areas):
                areas.append({"id": area, "type": self._types.get(area, "normal")})
        self.links[one, other] = self.join(
            self[one], self[other], area=area, cost=cost, hello_interval=HELLO
        )

    def set(self, names, area, **keys):
        """Of that area. Running routers reload."""
        for node in map(self.__getitem__, names.split()):
            next(each for each in node.settings["area"] if each["id"] == area).update(keys)
            if node.ospf:
                node.reconfigure()

    def block(self, number, host=None):
        """A range, or a host's prefix inside it."""
        if self.ipv6:
            return f"fd01:{number}::{host}/128" if host else f"fd01:{number}::/32"
        return f"172.{number}.0.{host}/32" if host else f"172.{number}.0.0/16"

    @property
    def default(self):
        return str(Prefix.default(self.version.family))

    def serve(self, name, *prefixes):
        """On the loopback, beside its own address."""
        node = self[name]
        addresses = tuple(map(address, (node.loopback, *prefixes)))
        node.devices[1] = node.devices[1]._replace(addresses=addresses)
        if node.ospf:
            node.change(1)

    def originate(self, name, *prefixes, **terms):
        self[name].redistribute({Prefix.parse(each): External(**terms) for each in prefixes})

    def set_link(self, one, other, up):
        for node, ifindex in self.links[one, other]:
            node.change(ifindex, up=up)

    def start(self, seconds=SETTLE):
        super().start(seconds)
        return self

    def settle(self):
        self.run(SETTLE)

    def route(self, name, prefix):
        """Its type, its cost, and the names of its best next hops."""
        if row := self[name].routes().get(prefix):
            names = {node.router_id: name for name, node in self.named.items()}
            best = sorted(names[hop.via] for hop in row.next_hops if hop.cost == row.cost)
            return "discard" if row.discard else (row.type, row.cost, " ".join(best))
        return None

    def senders(self, name, kind, area=None):
        """The names of the routers whose LSAs of this kind it holds, one for each LSA."""
        names = {node.router_id: name for name, node in self.named.items()}
        rows = (e for e in self[name].lsas(kind) if area is None or e.area == dotted(area))
        return " ".join(sorted(names[each.advertising_router] for each in rows if each.age < 3600))
