"""A small area whose every LSA changes at random, in all the ways that routes depend on."""

from mdtd.config.area import AreaSettings
from mdtd.net.devices import Address
from mdtd.net.prefix import Prefix
from mdtd.ospf.facts import Attachment
from mdtd.ospf.routes.snapshot import AreaSnapshot
from mdtd.ospf.v2.lsa import ExternalBody, NetworkBody, RouterBody, SummaryBody
from mdtd.ospf.wire.lsa import MAX_AGE, UNREACHABLE, Lsa, RouterLink

ROOT = 1
# Few, so that they have several owners, and many lie inside another.
PREFIXES = [
    Prefix.parse(each)
    for each in (
        *("0.0.0.0/0", "20.0.0.0/8", "20.1.0.0/16", "20.1.1.0/24", "20.1.1.1/32", "20.2.0.0/16"),
        *("30.0.0.0/24", "30.0.1.0/24", "10.0.0.0/8"),
    )
]
LANS = [Prefix.parse("10.0.1.0/24"), Prefix.parse("10.0.2.0/24")]
FORWARDING = [0, 0, 0, LANS[0].network + 99, LANS[1].network + ROOT, PREFIXES[6].network + 9]


class Churn:
    def __init__(self, rng):
        self.rng = rng
        self.routers = range(1, rng.randint(4, 9))
        self.top = rng.choice([2, 4, 10])
        self.drains = rng.choice([0, 0, 0.1])
        self.area = AreaSettings(id=rng.randint(0, 1))
        self.links = {router: {} for router in self.routers}
        self.flags = dict.fromkeys(self.routers, 3)
        self.others = {}
        self.told = {}
        for router in self.routers:
            self.links[router][3, 0] = RouterLink(3, 0x28000000 + router, 0xFFFFFFFF, 0)
            self._connect()
            self._connect()
        for _ in range(20):
            self.change()

    def change(self):
        kinds = [self._connect, self._cut, self._cost, self._cost, self._lan, self._stub]
        self.rng.choice([*kinds, self._flag, self._summary, self._external, self._external])()

    def whole(self):
        return self._view(self._lsas().values())

    def news(self):
        old, self.told = self.told, self._lsas()
        gone = [lsa.aged(MAX_AGE) for key, lsa in old.items() if key not in self.told]
        return self._view([*gone, *(lsa for key, lsa in self.told.items() if old.get(key) != lsa)])

    def _view(self, lsas):
        own = []
        for (kind, number), link in self.links[ROOT].items():
            subnet = Prefix(link.data & ~255, 24) if kind != 3 else Prefix.from_mask(*link[1:3])
            name, peer = f"e{kind}-{number}", link.data + 100 if kind == 1 else 0
            address = Address(subnet.network + ROOT, subnet)
            own.append(Attachment(link, name, 1000 * kind + number, (address,), name, peer))
        return AreaSnapshot(ROOT, self.area, list(lsas), own)

    def _lsas(self):
        bodies = {
            (1, router, router): RouterBody(self.flags[router], tuple(links.values()))
            for router, links in self.links.items()
            if self.flags[router] is not None
        }
        return {key: Lsa.build(*key, 1, 0, body) for key, body in (bodies | self.others).items()}

    def _metric(self):
        return 0xFFFF if self.rng.random() < self.drains else self.rng.randint(1, self.top)

    def _connect(self):
        one, other = self.rng.sample(self.routers, 2)
        number, cost = (
            10 * (10 * min(one, other) + max(one, other)) + self.rng.randint(0, 1),
            self._metric(),
        )
        for near, far in ((one, other), (other, one)):
            self.links[near][1, number] = RouterLink(1, far, 0x0B000000 + 256 * number + near, cost)

    def _some_link(self):
        links = self.links[self.rng.choice(self.routers)]
        return links, self.rng.choice(list(links) or [None])

    def _cut(self):
        links, key = self._some_link()
        links.pop(key, None)

    def _cost(self):
        links, key = self._some_link()
        for each in links if self.rng.random() < self.drains else [key] * bool(key):
            links[each] = links[each]._replace(metric=self._metric() if each == key else 0xFFFF)

    def _lan(self):
        number = self.rng.randrange(len(LANS))
        network, members = LANS[number].network, self.rng.sample(self.routers, 3)
        for router in members[: self.rng.randint(2, 3)]:
            link = RouterLink(2, network + 2, network + router, self._metric())
            self.links[router][2, number] = link
        self._put(2, network + 2, NetworkBody(LANS[number].mask, tuple(members)))

    def _stub(self):
        prefix = self.rng.choice(PREFIXES[1:])
        link = RouterLink(3, prefix.network, prefix.mask, self.rng.randint(1, self.top))
        self.links[self.rng.choice(self.routers)][3, 1 + PREFIXES.index(prefix)] = link

    def _flag(self):
        self.flags[self.rng.choice(self.routers[1:])] = self.rng.choice([None, 0, 1, 2, 3, 3, 3])

    def _summary(self):
        metric = self.rng.choice([1, 2, 3, UNREACHABLE])
        prefix = self.rng.choice(PREFIXES)
        if self.rng.random() < 0.3:
            self._put(4, self.rng.choice(self.routers), SummaryBody(0, metric))
        else:
            self._put(3, prefix.network, SummaryBody(prefix.mask, metric))

    def _external(self):
        prefix, terms = self.rng.choice(PREFIXES), (self.rng.randint(1, 2), self.rng.randint(1, 2))
        body = ExternalBody(prefix.mask, *terms, self.rng.choice(FORWARDING))
        self._put(self.rng.choice([5, 5, 7]), prefix.network, body)

    def _put(self, kind, lsa_id, body):
        self.others[kind, lsa_id, self.rng.choice(self.routers)] = body
        if self.rng.random() < 0.4:
            del self.others[self.rng.choice(list(self.others))]
