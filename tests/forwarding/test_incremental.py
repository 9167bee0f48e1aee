"""Following changes one by one must give what starting afresh gives."""

import random
from collections import Counter
from typing import NamedTuple

import pytest

from mdtd.config import Config
from mdtd.dtp.rows import Inflow, Rows, Upstream
from mdtd.dtp.view import next_view
from mdtd.forwarding.sequencer import Sequencer, Step
from mdtd.kernel.wanted import THROW, Taken
from mdtd.net.prefix import Prefix
from mdtd.net.routes import ForeignRoute
from mdtd.ospf.routes.reader import AreaReader
from mdtd.ospf.versions import VERSIONS
from mdtd.paths import graph, packed
from mdtd.rib.planner import Planner
from mdtd.rib.redistribution import MainTable
from tests.support.churn import PREFIXES, ROOT, Churn
from tests.support.graphs import uncompiled
from tests.support.lengths import long

SETTINGS = [
    {},
    {"depth": 1},
    {"depth": 2, "balance": "local"},
    {"balance": "ecmp"},
    {"algorithm": "dt", "max_hops": 2},
    {"algorithm": "exact", "max_stretch": 1.5},
    {"backups": False, "depth": 1},
    {"standby_cost": 4},
]


class Inputs(NamedTuple):
    """What reaches the pipeline from elsewhere than the source."""

    rows: Rows | None
    foreign: dict | None
    splits: dict


class Pipeline:
    def __init__(self):
        self._reader, self._planner, self._sequencer = (
            AreaReader(VERSIONS["ospfv2"], ROOT),
            Planner(),
            Sequencer(),
        )
        self._inputs, self.view = Inputs(None, None, {}), None
        self._routes, self._groups = {}, {}

    def update(self, snapshot, config):
        (change,) = self._planner.update(
            [self._reader.update(snapshot)], config, self._main_table()
        )
        self.written = self._release(change)
        return change

    def overridden(self, errors):
        rows = self._sequencer.taken(Taken(errors))[0].rows
        return rows and rows.overridden

    def _main_table(self):
        return None if self._inputs.foreign is None else MainTable(self._inputs.foreign, {}, {})

    def _release(self, change):
        self.plan, self.view = change.plan, next_view(change, self.view)
        wanted = self._sequencer.release(
            [Step(change, self.view, self._inputs.rows, self._inputs.splits)]
        )
        self._routes |= wanted.routes
        self._groups |= wanted.groups
        return wanted

    def routes(self, inputs):
        self._inputs = inputs
        self._release(*self._planner.reconsider(self._main_table()))
        targets = {entry.target for each in self._routes.values() for entry in each}
        self._groups = {g: e for g, e in self._groups.items() if g in targets}
        return {
            (prefix, table, metric): self._groups.get(target, target)
            for prefix, each in self._routes.items()
            for table, metric, target in each
        }

    def lookups(self, inputs):
        """Where the tables differ from the main one. Entries that repeat it may come and go."""
        routes = self.routes(inputs)
        return {
            (prefix, table, metric): target
            for (prefix, table, metric), target in routes.items()
            for in_main in [metric + self.plan.metric_of(prefix) - self.plan.metric]
            if not table or target not in (THROW, routes.get((prefix, None, in_main)))
        }


def random_rows(view, rng):
    def masks():
        return {
            n: rng.getrandbits(len(view.hops))
            for n in range(len(view.destinations))
            if rng.random() < 0.4
        }

    limits = {number: rng.randint(0, 20) for number in range(len(view.destinations))}
    inflows = {link: Inflow(limits, masks(), {}, {}, Upstream()) for link in view.direct}
    granted = {n: mask for n, mask in masks().items() if view.hops_in(n, mask)}
    candidates = {n: sum(1 << hop for hop, _ in view.candidates[n].hops) for n in granted}
    return Rows(view, {n: granted[n] & candidates[n] for n in granted}, inflows, frozenset())


def any_kernel_settings(rng):
    rules = [*(f"deny {each}" for each in rng.sample(PREFIXES, 2)), "permit any"]
    return rng.choice([{}, {}, {"filter": rules}, {"add_cost": True}])


def history(seed, steps=30, kernel=lambda rng: {}):
    rng = random.Random(seed)
    area, pipeline, inputs = Churn(rng), Pipeline(), Inputs(None, None, {})
    for step in range(steps):
        if step % 20 == 0:
            settings = {
                "multipath": rng.choice(SETTINGS) | {"max_wait_ms": 0},  # no time passes here
                "kernel": kernel(random.Random(seed + step)),
            }
            config = Config.model_validate(settings)
        for _ in range(rng.choice([0, 1, 1, 3])):
            area.change()
        pipeline.update(area.news(), config)
        plan = pipeline.plan
        if rng.random() < 0.3:
            foreign = {p: ForeignRoute(rng.choice([0, 99]), False) for p in rng.sample(PREFIXES, 2)}
            inputs = inputs._replace(foreign=foreign)
        if inputs.rows and not inputs.rows.view.same_as(pipeline.view):
            inputs = inputs._replace(rows=None)
        elif pipeline.view and inputs.foreign and rng.random() < 0.7:
            inputs = inputs._replace(rows=random_rows(pipeline.view, rng))
        if rng.random() < 0.5:
            splits = {
                (table, destination): tuple((hop, rng.randint(0, 2)) for hop, _ in decision.weights)
                for table in ("(main)", *plan.wiring.device_of.values())
                for destination, decision in plan.decisions.items()
                if rng.random() < 0.3
            }
            inputs = inputs._replace(splits=splits)
        yield area, config, pipeline, inputs


@pytest.mark.parametrize("small_limits", [long(False), True])
def test_the_routes_equal_those_of_a_fresh_start(small_limits, monkeypatch):
    if small_limits:
        monkeypatch.setattr("mdtd.forwarding.entries.FEW", 2)
        monkeypatch.setattr("mdtd.net.nesting.BULK", 2)
        monkeypatch.setattr("mdtd.rib.decisions.SPARE", 0)
        monkeypatch.setattr("mdtd.linkstate.book.CROWD", 2)
        monkeypatch.setattr("mdtd.ospf.routes.graph.MAX_HOSTS", 1)
    seen = Counter()
    for seed in range(40):
        for area, config, pipeline, inputs in history(
            seed + 100 * small_limits, kernel=any_kernel_settings
        ):
            fresh = Pipeline()
            fresh.update(area.whole(), config)
            ours, theirs = pipeline.plan, fresh.plan
            assert sorted(ours.table.topology.links) == sorted(theirs.table.topology.links)
            assert (ours.claims, ours.others_see) == (theirs.claims, theirs.others_see)
            routes = pipeline.routes(inputs)
            assert pipeline.lookups(inputs) == fresh.lookups(inputs)
            assert pipeline.overridden({}) == fresh.overridden({})
            assert routes.items() >= fresh.routes(inputs).items()
            seen.update(
                throws=THROW in routes.values(),
                hosts=bool(ours.table.topology.hosts),
                seen_otherwise_with_rows=bool(ours.others_see and inputs.rows),
            )
    assert min(seen.values()) > 30


@pytest.mark.parametrize("form", ["compiled", "python"])
def test_shared_answers_equal_those_worked_out_for_each_destination(form, monkeypatch):
    if form == "python":
        monkeypatch.setattr(packed, "profiles", uncompiled("profiles"))
        monkeypatch.setattr(graph, "stops", uncompiled("stops"))
    seen = Counter()
    for seed in range(200, 260 if form == "compiled" else 220):
        for _, _, pipeline, _ in history(seed):
            table, protection = pipeline.plan.table, pipeline.plan.protection
            for destination, decision in pipeline.plan.decisions.items():
                shares = table.route(destination).selection.shares
                assert decision.weights == tuple((hop, weight) for hop, _, weight in shares)
                backup = protection.backup(destination)
                assert decision.backup == (backup and backup.hop)
                seen.update(backup=bool(backup), guard=bool(decision.guarded))
                seen.update({each.verdict for each in table.paths.objections(destination).values()})
    assert len(seen) == 8
    assert min(seen.values()) > 30


def test_a_row_gets_its_group_back_when_another_programs_route_goes():
    restored = 0
    for seed in range(300, 340):
        for _, _, pipeline, inputs in history(seed, 6):
            inputs = inputs._replace(foreign={})
            before = pipeline.routes(inputs)
            beating = dict.fromkeys(pipeline.plan.claims, ForeignRoute(0, False))
            restored += pipeline.routes(inputs._replace(foreign=beating)) != before
            assert pipeline.routes(inputs) == before
    assert restored > 10


def test_a_refused_route_stops_the_promises_for_its_own_destination_alone():
    seen = 0
    for _, _, pipeline, inputs in (each for seed in range(9) for each in history(seed)):
        plan = pipeline.plan
        served = inputs.rows.view.number if inputs.rows and not plan.others_see else {}
        remote = [p for p, e in plan.claims.items() if plan.decisions[e.destination].weights]
        if prefix := min((p for p in remote if plan.claims[p].destination in served), default=None):
            pipeline.routes(inputs._replace(foreign={}))
            number = served[plan.claims[prefix].destination]
            assert pipeline.overridden({(prefix, None): "no"}) == {number}
            assert pipeline.overridden({(Prefix(1, 32), None): "stuck"}) == set(served.values())
            seen += 1
    assert seen


def test_a_new_prefix_needs_no_search_and_touches_no_other():
    area, pipeline, config = Churn(random.Random(3)), Pipeline(), Config()
    pipeline.update(area.news(), config)
    before = pipeline.routes(Inputs(None, {}, {}))
    owner = int(pipeline.plan.table.paths.hops[0].via.rpartition(".")[2])
    area.links[owner][3, 99] = area.links[owner][3, 0]._replace(id=0x32000001)
    assert not pipeline.update(area.news(), config).searched
    assert [*map(str, pipeline.written.routes)] == ["50.0.0.1/32"] and before
