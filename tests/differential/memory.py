"""A network in memory: the model for plain routers, and the daemon's own pipeline for mdtd."""

from collections import Counter, defaultdict
from math import inf
from operator import itemgetter

from mdtd.dtp.memory import MemoryNetwork
from mdtd.dtp.session import PeerLink
from mdtd.dtp.statements import Heard
from mdtd.dtp.validator import Validator
from mdtd.dtp.view import next_view
from mdtd.forwarding.sequencer import Sequencer
from mdtd.kernel.foreign.table import in_force
from mdtd.kernel.objects.routes import BLACKHOLE, UNICAST, FoundRoute, KernelRoute
from mdtd.kernel.tables import Tables
from mdtd.kernel.wanted import THROW, Taken
from mdtd.net.devices import Gateway
from mdtd.net.family import IPV4, IPV6
from mdtd.net.identifiers import dotted
from mdtd.net.prefix import Prefix
from mdtd.net.routes import MAIN_TABLE, PROTOCOLS
from mdtd.ospf.routes.reader import AreaReader
from mdtd.ospf.routes.snapshot import AreaSnapshot
from mdtd.ospf.versions import VERSIONS
from mdtd.ospf.wire.lsa import MAX_AGE, Lsa
from mdtd.paths import Verdict
from mdtd.rib.planner import Planner
from mdtd.rib.redistribution import survey
from mdtd.topology import Topology
from tests.differential import configs
from tests.differential.lsas import attachments, database
from tests.differential.network import UPLINK, uplink
from tests.differential.numbering import planned, real
from tests.differential.plain import RULES, External, Model, as_route, connected
from tests.differential.walk import compare, loops_after_cut
from tests.support.kernel_walk import Kernel

ROUNDS = 10
ROUND_SECONDS = 10
MAX_EXCHANGES = 100
CONNECTED_METRICS = {IPV4: 0, IPV6: 256}
CUTS = 4  # links of each network that fail, one at a time


class Settled:
    """The kernels, once no router changes what it advertises."""

    def __init__(self, network):
        model = Model(network)
        self.daemons = {
            r.number: _Daemon(network, r) for r in network.routers if r.depth is not None
        }
        plain = network.router.keys() - self.daemons.keys()
        externals, before = set(), None
        for number in range(ROUNDS):
            routes = {router: model.routes(router, externals) for router in plain}
            advertised = set().union(*(model.advertised(*each) for each in routes.items()))
            for daemon in self.daemons.values():
                advertised |= daemon.follow(
                    database(model, daemon.router.area, externals), number * ROUND_SECONDS
                )
            waiting = any(each.plan.deadline < inf for each in self.daemons.values())
            if (externals := model.translated(advertised)) == before and not waiting:
                break
            before = externals
        else:
            raise AssertionError(f"the external routes never settle in\n{network}")
        _order_and_protect(self.daemons.values())
        _Sessions(network, self.daemons).settle()
        self.kernels = {router: model.kernel(router, routes[router]) for router in plain}
        self.kernels |= {router: daemon.kernel() for router, daemon in self.daemons.items()}

    def longer_hops(self):
        """Those that pass rule (2), by the kind of their destination and whether they are kept."""
        counts = Counter()
        for plan in (each.plan for each in self.daemons.values()):
            for claim in plan.claims.values():
                for each in plan.table.route(claim.destination).choice.candidates:
                    if each.verdict not in (Verdict.BEST, Verdict.NO_PATH, Verdict.NOT_DOWNSTREAM):
                        kind = claim.kind.removesuffix("-1").removesuffix("-2")
                        counts[kind, each.verdict == Verdict.DOWNSTREAM] += 1
        return counts


def _order_and_protect(daemons):
    """Hand each daemon its neighbours' statements, until none has more to say or to wait for."""
    named, before = {dotted(each.router.id): each for each in daemons}, None
    for _ in range(MAX_EXCHANGES):
        told = {name: each.proceed() for name, each in named.items()}
        if told == before and all(each.is_at_rest for each in daemons):
            return
        before = told
        for name, ours in filter(itemgetter(1), told.items()):
            theirs = {(link, e): told[e].statements[link, name] for link, e in ours.statements}
            named[name].heard = Heard(ours.topology, 1, theirs)
    raise AssertionError("the ordered change never ends")


class _Daemon:
    def __init__(self, network, router):
        self.network, self.router = network, router
        self.family, self.config = network.family, configs.config_of(network, router)
        self._version = VERSIONS[configs.PROTOCOLS[self.family]]
        self._reader = AreaReader(self._version, router.id)
        self._planner, self._sequencer = Planner(), Sequencer()
        self.view = self.heard = None
        self._bodies, self._entries, self._groups, self._tables = {}, {}, {}, {}
        self._attachments = attachments(network, router)
        self._statics = [
            e for e in network.statics if e.router == router.number and network.is_active(e)
        ]
        self._main_table = survey(self.config, self.family, [], self._foreign_routes())

    def _foreign_routes(self):
        family = self.family
        subnets = [each.addresses[0].subnet for each in self._attachments[1:]]
        if any(each.target == UPLINK for each in self._statics):
            subnets.append(real(uplink(self.router.number, UPLINK), family))
        found = defaultdict(list)
        for each in subnets:
            route = KernelRoute(CONNECTED_METRICS[family])
            found[each].append(FoundRoute(route, PROTOCOLS["kernel"]))
        for each in self._statics:
            ways = {self.network.gateway(each)} - {None}
            ifindex = 0 if isinstance(each.target, str) else each.target[0]
            gateways = tuple(Gateway(ifindex, real(way, family)) for way in ways)
            metric = configs.kernel_metric(each, family)
            route = KernelRoute(metric, type=UNICAST if gateways else BLACKHOLE)
            found[real(each.prefix, family)].append(
                FoundRoute(route, PROTOCOLS["boot"], gateways=gateways)
            )
        return {prefix: in_force(routes) for prefix, routes in found.items()}

    def _received(self, key, body):
        """As it comes off the wire."""
        return self._version.codec.decode_lsa(Lsa.build(*key, 1, 0, body).data)

    def follow(self, bodies, now):
        """Return what it advertises."""
        router, old, self._bodies = self.router, self._bodies, bodies
        lsas = [self._received(key, old[key]).aged(MAX_AGE) for key in old.keys() - bodies.keys()]
        lsas += [self._received(key, body) for key, body in bodies.items() if old.get(key) != body]
        change = self._reader.update(
            AreaSnapshot(router.id, self.config.area, lsas, self._attachments)
        )
        self._change = self._planner.update(change, self.config, self._main_table, now)
        self.plan, self.view = self._change.plan, next_view(self._change, self.view)
        self._now = now
        self.install(None)
        rules, gateways = self.plan.redistributed
        nssa = router.area if self.config.area.type == "nssa" else None
        own = router.id if nssa else 0
        return {
            External(
                router.number,
                planned(prefix),
                rule.metric_type,
                rule.metric,
                planned(gateways.get(prefix, own)),
                nssa,
            )
            for prefix, rule in rules.items()
        }

    @property
    def is_at_rest(self):
        return self._sequencer.order.deadline == inf and not self._sequencer.order.has_work

    def proceed(self):
        """Return what it tells its neighbours."""
        self._now += 0.05
        while self._sequencer.order.has_work:
            self._sequencer.order.work()
        return self.install(None).progress.told

    def install(self, rows):
        changes = self._sequencer.release(self._change, self.view, rows, {}, self.heard, self._now)
        self._change = self._change.settled()
        self._entries |= changes.routes
        self._groups |= changes.groups
        self._tables = changes.tables
        return self._sequencer.taken(Taken({}))

    def kernel(self):
        network, tables = self.network, Tables(None, self.family, self.config.kernel)
        tables.numbers = {name: name for name in self._tables}
        defaults = {each.table for each in self._entries.get(Prefix.default(self.family), ())}
        rules = [
            {
                "iif": rule.device,
                "table": "main" if rule.table == MAIN_TABLE else rule.table,
            }
            | ({"suppress_prefixlen": 0} if rule.skip_default else {})
            for rule in sorted(
                tables.rules_for(self._tables, defaults), key=lambda rule: rule.priority
            )
        ]
        routes = connected(network, self.router.number)
        routes += [
            as_route(e.prefix, {network.gateway(e)} - {None}, configs.kernel_metric(e, self.family))
            for e in self._statics
        ]
        for prefix, entries in self._entries.items():
            for table, metric, target in entries:
                hops = () if isinstance(target, int) else self._groups.get(target, target)
                route = as_route(
                    planned(prefix),
                    [planned(hop.address) for hop, _ in hops],
                    metric,
                    protocol="109",
                    table=table or "main",
                )
                routes.append(route | ({"type": "throw"} if target == THROW else {}))
        return Kernel([RULES[0], *rules, RULES[1]], routes)


class _Sessions(MemoryNetwork):
    """DT(p) between the daemons."""

    def __init__(self, network, daemons):
        super().__init__(Topology(), {})
        self._daemons = {
            dotted(each.router.id): each for each in daemons.values() if each.router.depth
        }
        for name, daemon in self._daemons.items():
            router, links = daemon.router, []
            for each in network.ports[router.number]:
                if each.kind == "point-to-point" and not each.failed:
                    (other,) = each.working.keys() - {router.number}
                    links.append(PeerLink(each.device, network.router[other].id))
                    self.far_end[name, each.device] = dotted(links[-1].router_id), each.device
            self.validators[name] = Validator(router.id, self.clock, daemon.view)
            self.validators[name].set_links(links)

    def install(self, router, rows):
        return self._daemons[router].install(rows).rows


def run(network):
    ours = Settled(network)
    kernels = Settled(network.plain()).kernels, ours.kernels
    result = compare(network, *kernels)
    links = [e for e in network.subnets if e.kind == "point-to-point" and not e.failed]
    for link in [each for each in links if ours.daemons.keys() & each.working][:CUTS]:
        result.faults.extend(loops_after_cut(network, *kernels, link))
    return result._replace(longer_hops=ours.longer_hops())
