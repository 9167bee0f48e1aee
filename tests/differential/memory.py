"""A network in memory: the model for plain routers, and the daemon's own pipeline for mdtd."""

from collections import Counter, defaultdict
from functools import cache, partial
from math import inf
from operator import itemgetter

from mdtd.dtp.memory import MemoryNetwork
from mdtd.dtp.session import PeerLink
from mdtd.dtp.statements import Heard
from mdtd.dtp.validator import Validator
from mdtd.dtp.view import next_view
from mdtd.forwarding.sequencer import Sequencer, Step
from mdtd.kernel.foreign.table import in_force
from mdtd.kernel.objects.routes import BLACKHOLE, UNICAST, FoundRoute, KernelRoute
from mdtd.kernel.tables import Tables
from mdtd.kernel.wanted import THROW, Taken
from mdtd.net.devices import Gateway
from mdtd.net.family import IPV4, IPV6
from mdtd.net.identifiers import dotted, parse_dotted
from mdtd.net.prefix import Prefix
from mdtd.net.routes import MAIN_TABLE, PROTOCOLS
from mdtd.ospf.border.exports import Exports
from mdtd.ospf.border.reader import RouterReader
from mdtd.ospf.border.translation import translated
from mdtd.ospf.own.summaries import Rules
from mdtd.ospf.routes.reader import AreaReader
from mdtd.ospf.routes.snapshot import AreaSnapshot
from mdtd.ospf.v2.lsa import LsaType
from mdtd.ospf.versions import VERSIONS
from mdtd.ospf.wire.lsa import MAX_AGE, OPTION_NSSA, Lsa
from mdtd.paths import Verdict
from mdtd.rib.planner import Planner
from mdtd.rib.redistribution import survey
from mdtd.topology import Topology
from tests.differential import configs
from tests.differential.lsas import attachments, database
from tests.differential.network import UPLINK, uplink
from tests.differential.numbering import planned, real
from tests.differential.plain import RULES, External, Model, as_route, connected
from tests.differential.walk import compare, lookups, loops_after_cut
from tests.support.kernel_walk import Kernel

ROUNDS = 25
ROUND_SECONDS = 10
MAX_EXCHANGES = 100
CONNECTED_METRICS = {IPV4: 0, IPV6: 256}
CUTS = 4  # links of each network that fail, one at a time


class Settled:
    """The kernels, once no router changes what it advertises."""

    def __init__(self, network):
        self.daemons = {
            r.number: _Daemon(network, r) for r in network.routers if r.depth is not None
        }
        plain = network.router.keys() - self.daemons.keys()
        borders = {r: each for r, each in self.daemons.items() if len(each.config.areas) > 1}
        externals, before, told = set(), None, {router: {} for router in borders}
        model = Model(network, told)
        for number in range(ROUNDS):
            routes = {router: model.routes(router, externals) for router in plain}
            advertised = set().union(*(model.advertised(*each) for each in routes.items()))
            exceptions = {router: each.exports.exceptions for router, each in borders.items()}
            databases = cache(partial(database, model, externals=externals, exceptions=exceptions))
            for daemon in self.daemons.values():
                advertised |= daemon.follow(databases, number * ROUND_SECONDS)
            waiting = any(each.is_waiting for each in self.daemons.values())
            externals = model.translated(advertised)
            if told != (told := {router: each.summaries() for router, each in borders.items()}):
                model = Model(network, told)
            state = externals, told, [each.exports.exceptions for each in borders.values()]
            if state == before and not waiting:
                break
            before = state
        else:
            raise AssertionError(f"the routes never settle in\n{network}")
        _order_and_protect(self.daemons.values())
        for area in range(len(network.areas)):
            _Sessions(network, self.daemons, area).settle()
        self.kernels = {router: model.kernel(router, routes[router]) for router in plain}
        self.kernels |= {router: daemon.kernel() for router, daemon in self.daemons.items()}

    def longer_hops(self):
        """Those that pass rule (2), by the kind of their destination and whether they are kept."""
        counts = Counter()
        for plan in (plan for each in self.daemons.values() for plan in each.plans):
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
        told = {(n, area): e for n, each in named.items() for area, e in each.proceed().items()}
        if told == before and all(each.is_at_rest for each in daemons):
            return
        before = told
        for (name, area), ours in filter(itemgetter(1), told.items()):
            theirs = {
                (link, e): told[e, area].statements[link, name] for link, e in ours.statements
            }
            named[name].heard[area] = Heard(ours.topology, 1, theirs)
    raise AssertionError("the ordered change never ends")


class _Daemon:
    def __init__(self, network, router):
        self.network, self.router = network, router
        self.family, self.config = network.family, configs.config_of(network, router)
        self._version = VERSIONS[configs.PROTOCOLS[self.family]]
        self._areas = {each.id: each for each in self.config.areas}
        self._readers = {area: AreaReader(self._version, router.id) for area in self._areas}
        self._reader, self._planner, self._sequencer = (
            RouterReader(self.family),
            Planner(),
            Sequencer(),
        )
        self.views, self.heard, self.rows, self.exports = {}, {}, {}, Exports()
        self._bodies, self._entries, self._groups, self._tables = {}, {}, {}, {}
        self._attachments = {area: attachments(network, router, area) for area in self._areas}
        self._statics = [
            e for e in network.statics if e.router == router.number and network.is_active(e)
        ]
        self._main_table = survey(self.config, self.family, [], self._foreign_routes())

    def _foreign_routes(self):
        family = self.family
        own = (each for found in self._attachments.values() for each in found)
        subnets = [each.addresses[0].subnet for each in own if each.device != "lo"]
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
        propagate = OPTION_NSSA * (key[0] == LsaType.NSSA)
        return self._version.codec.decode_lsa(Lsa.build(*key, 1, propagate, body).data)

    def _snapshot(self, area, bodies):
        old, self._bodies[area] = self._bodies.get(area, {}), bodies
        lsas = [self._received(key, old[key]).aged(MAX_AGE) for key in old.keys() - bodies.keys()]
        lsas += [self._received(key, body) for key, body in bodies.items() if old.get(key) != body]
        return AreaSnapshot(self.router.id, self._areas[area], lsas, self._attachments[area])

    def follow(self, databases, now):
        """Return the external routes that it advertises."""
        router, self._now = self.router, now
        news = [(e, self._snapshot(area, databases(area))) for area, e in self._readers.items()]
        changes, self.exports = self._reader.update(news, len(news) > 1, now)
        changes = self._planner.update(changes, self.config, self._main_table, now)
        self._changes = dict(zip(self._areas, changes, strict=True))
        self.plans = [each.plan for each in changes]
        self.views = {area: next_view(e, self.views.get(area)) for area, e in self._changes.items()}
        self.install()
        rules, gateways = self.plans[0].redistributed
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
        } | {
            External(router.number, planned(prefix), *route[:2], planned(route.forwarding_address))
            for prefix, route in translated(self.exports, self._areas).items()
        }

    def summaries(self):
        """By area, in the terms of the model."""
        exports, found = self.exports, {}
        prefixes = {*exports.routes, *(e.range.prefix for e in exports.aggregates)}
        for area in self._areas:
            rules = Rules(area, self._areas.values(), exports, drained=False)
            costs = {planned(e): rules.metric(e) for e in {*prefixes, Prefix.default(self.family)}}
            costs |= {
                parse_dotted(n) & 255: rules.asbr_metric(e.route) for n, e in exports.asbrs.items()
            }
            found[area] = {subject: cost for subject, cost in costs.items() if cost is not None}
        return found

    @property
    def is_waiting(self):
        return min(self.plans[0].deadline, self.exports.deadline) < inf

    @property
    def is_at_rest(self):
        return all(each.deadline == inf and not each.has_work for each in self._sequencer.orders)

    def proceed(self):
        """Return what it tells its neighbours, by area."""
        self._now += 0.05
        for order in self._sequencer.orders:
            while order.has_work:
                order.work()
        return {area: each.progress.told for area, each in self.install().items()}

    def install(self):
        steps = [
            Step(change, self.views[area], self.rows.get(area), {}, self.heard.get(area))
            for area, change in self._changes.items()
        ]
        changes = self._sequencer.release(steps, self._now)
        self._changes = {area: each.settled() for area, each in self._changes.items()}
        self._entries |= changes.routes
        self._groups |= changes.groups
        self._tables = changes.tables
        return dict(zip(self._areas, self._sequencer.taken(Taken({})), strict=True))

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
    """DT(p) between the daemons of one area."""

    def __init__(self, network, daemons, area):
        super().__init__(Topology(), {})
        self._area = area
        self._daemons = {dotted(e.router.id): e for e in daemons.values() if e.views.get(area)}
        for name, daemon in self._daemons.items():
            router, links = daemon.router, []
            for each in network.ports[router.number]:
                if (each.kind, each.area) == ("point-to-point", area) and not each.failed:
                    (other,) = each.working.keys() - {router.number}
                    links.append(PeerLink(each.device, network.router[other].id))
                    self.far_end[name, each.device] = dotted(links[-1].router_id), each.device
            self.validators[name] = Validator(router.id, self.clock, daemon.views[area])
            self.validators[name].set_links(links)

    def install(self, router, rows):
        self._daemons[router].rows[self._area] = rows
        return self._daemons[router].install()[self._area].rows


def amended_reference(network):
    """The model's kernels, if a known fault of FRR shows on a router that mdtd replaces."""
    if any(e.depth is not None and len(network.areas_of[e.number]) > 1 for e in network.routers):
        plain, lawful = (Settled(each).kernels for each in (network.plain(), network.lawful()))
        if lookups(network, plain) != lookups(network, lawful):
            return lawful
    return None


def run(network):
    ours, amended = Settled(network), amended_reference(network)
    kernels = amended or Settled(network.plain()).kernels, ours.kernels
    result = compare(network, *kernels)._replace(amended=bool(amended))
    links = [e for e in network.subnets if e.kind == "point-to-point" and not e.failed]
    for link in [each for each in links if ours.daemons.keys() & each.working][:CUTS]:
        result.faults.extend(loops_after_cut(network, *kernels, link))
    return result._replace(longer_hops=ours.longer_hops())
