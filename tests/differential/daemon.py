"""mdtd's own pipeline in memory, from the changes of any source to a kernel."""

from collections import defaultdict
from math import inf
from operator import itemgetter
from typing import NamedTuple

from mdtd.dtp.memory import MemoryNetwork
from mdtd.dtp.session import PeerLink
from mdtd.dtp.statements import Heard
from mdtd.dtp.validator import Validator
from mdtd.dtp.view import next_view
from mdtd.forwarding.sequencer import Sequencer, Step
from mdtd.isis.wire.ids import short_id
from mdtd.kernel.foreign.table import in_force
from mdtd.kernel.objects.routes import BLACKHOLE, UNICAST, FoundRoute, KernelRoute
from mdtd.kernel.tables import Tables
from mdtd.kernel.wanted import THROW, Taken
from mdtd.net.devices import Gateway
from mdtd.net.family import IPV4, IPV6
from mdtd.net.identifiers import dotted
from mdtd.net.prefix import Prefix
from mdtd.net.routes import MAIN_TABLE, PROTOCOLS
from mdtd.rib.planner import Planner
from mdtd.rib.ranking import Ranking
from mdtd.rib.redistribution import survey
from mdtd.topology import Topology
from tests.differential import configs
from tests.differential.network import UPLINK, uplink
from tests.differential.numbering import planned, real
from tests.differential.plain import RULES, as_route, connected
from tests.support.kernel_walk import Kernel

MAX_EXCHANGES = 100
CONNECTED_METRICS = {IPV4: 0, IPV6: 256}


class Part(NamedTuple):
    """The routers that share a graph."""

    protocol: str
    area: int

    def name_of(self, router):
        return router.name if self.protocol == "isis" else dotted(router.id)

    def id_of(self, router):
        """In DT(p)."""
        return short_id(router.number) if self.protocol == "isis" else router.id


def let_neighbors_talk(network, daemons):
    """Once the routes have settled: the ordered change and the detours, and then DT(p)."""
    _order_and_protect(daemons.values())
    for part in sorted({part for each in daemons.values() for part in each.views}):
        _Sessions(network, daemons, part).settle()


def _order_and_protect(daemons):
    """Hand each daemon its neighbours' statements, until none has more to say or to wait for."""
    named = {(part.name_of(each.router), part): each for each in daemons for part in each.views}
    before = None
    for _ in range(MAX_EXCHANGES):
        told = {
            (part.name_of(each.router), part): said
            for each in daemons
            for part, said in each.proceed().items()
        }
        if told == before and all(each.is_at_rest for each in daemons):
            return
        before = told
        for (name, part), ours in filter(itemgetter(1), told.items()):
            theirs = {
                (link, e): told[e, part].statements[link, name] for link, e in ours.statements
            }
            named[name, part].heard[part] = Heard(ours.topology, 1, theirs)
    raise AssertionError("the ordered change never ends")


class Daemon:
    def __init__(self, network, router, config):
        self.network, self.router = network, router
        self.family, self.config = network.family, config
        self._ranking, self._planner, self._sequencer = Ranking(), Planner(), Sequencer()
        self.views, self.heard, self.rows = {}, {}, {}
        self._entries, self._groups, self._tables = {}, {}, {}
        self._statics = [
            e for e in network.statics if e.router == router.number and network.is_active(e)
        ]
        self._main_table = survey(self.config, self.family, [], self._foreign_routes())

    def _foreign_routes(self):
        family, number = self.family, self.router.number
        subnets = [
            real(e.prefix, family) for e in self.network.ports[number] if number in e.working
        ]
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

    def decide(self, changes, now):
        """`changes` are by part, with those of the preferred protocol first."""
        ranked, self._now = self._ranking.choose([*changes.values()]), now
        planned_changes = self._planner.update(ranked, self.config, self._main_table, now)
        self._changes = dict(zip(changes, planned_changes, strict=True))
        self.plans = {part: each.plan for part, each in self._changes.items()}
        self.views = {part: next_view(e, self.views.get(part)) for part, e in self._changes.items()}
        self.install()

    @property
    def is_waiting(self):
        return any(each.deadline < inf for each in self.plans.values())

    @property
    def is_at_rest(self):
        return all(each.deadline == inf and not each.has_work for each in self._sequencer.orders)

    def proceed(self):
        """Return what it tells its neighbours, by part."""
        self._now += 0.05
        for order in self._sequencer.orders:
            while order.has_work:
                order.work()
        return {part: each.progress.told for part, each in self.install().items()}

    def install(self):
        steps = [
            Step(change, self.views[part], self.rows.get(part), {}, self.heard.get(part))
            for part, change in self._changes.items()
        ]
        changes = self._sequencer.release(steps, self._now)
        self._changes = {part: each.settled() for part, each in self._changes.items()}
        self._entries |= changes.routes
        self._groups |= changes.groups
        self._tables = changes.tables
        return dict(zip(self._changes, self._sequencer.taken(Taken({})), strict=True))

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
    """DT(p) between the daemons of one part."""

    def __init__(self, network, daemons, part):
        super().__init__(Topology(), {})
        self._part = part
        self._daemons = {part.name_of(e.router): e for e in daemons.values() if e.views.get(part)}
        for name, daemon in self._daemons.items():
            router, links = daemon.router, []
            for each in network.ports[router.number]:
                if (each.kind, each.area) == ("point-to-point", part.area) and not each.failed:
                    (other,) = map(network.router.get, each.working.keys() - {router.number})
                    links.append(PeerLink(each.device, part.id_of(other)))
                    self.far_end[name, each.device] = part.name_of(other), each.device
            self.validators[name] = Validator(part.id_of(router), self.clock, daemon.views[part])
            self.validators[name].set_links(links)

    def install(self, router, rows):
        self._daemons[router].rows[self._part] = rows
        return self._daemons[router].install()[self._part].rows
