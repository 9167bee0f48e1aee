"""What each command on the status socket answers."""

from collections import Counter
from collections.abc import Iterator
from functools import partial

import mdtd
from mdtd.base.text import printable
from mdtd.control import replies
from mdtd.control.reports import load as load_reports
from mdtd.control.reports import ospf as ospf_reports
from mdtd.control.reports import routes as route_reports
from mdtd.control.server import Action, Handler, Request, Rows
from mdtd.dtp.wire import LEAVING
from mdtd.net.identifiers import dotted
from mdtd.ospf.states import State
from mdtd.paths import core
from mdtd.service.router import Router


def queries(router: Router) -> dict[str, Handler]:
    """Rows are sent bit by bit, so each handler first takes a snapshot of what may change."""
    area = router.speaker.area

    def interfaces(_: Request) -> Rows:
        router.tell_time()
        return Rows("interfaces", list(ospf_reports.interfaces(area, router.sockets.errors)))

    def neighbors(_: Request) -> Rows:
        router.tell_time()
        return Rows("neighbors", list(ospf_reports.neighbors(area, router.bfd.session_of)))

    def database(_: Request) -> Rows:
        router.tell_time()
        return Rows("database", ospf_reports.database(dict(area.database.entries), area.clock.now))

    return {
        "status": lambda _: status(router),
        "interfaces": interfaces,
        "neighbors": neighbors,
        "database": database,
        "validation": lambda _: Rows("validation", list(validation(router))),
        "routes": lambda request: route_reports.routes(router.forwarder.outcome, request.prefix),
        "load": lambda _: Rows("splits", load_reports.splits(router), load_reports.summary(router)),
    }


def actions(router: Router, reload: Action, restart: Action) -> dict[str, Action]:
    """The commands that change something."""

    async def drain(drained: bool) -> replies.Done:
        router.set_drained(drained)
        return replies.Done(result="drained" if drained else "undrained")

    return {
        "reload": reload,
        "restart": restart,
        "drain": partial(drain, True),
        "undrain": partial(drain, False),
    }


def validation(router: Router) -> Iterator[replies.Validation]:
    if router.validation is None:
        return
    validator = router.validation.validator
    for name, peer in validator.peers.items():
        session, heard = peer.session, peer.session.heard
        if heard is None or heard.flags & LEAVING:
            state = "silent"
        elif not session.open:
            state = "other-view"
        elif not session.taking_part:
            state = "one-way"
        else:
            state = "validating" if session.busy or peer.questions.open_items else "up"
        yield replies.Validation(
            router_id=dotted(session.link.router_id),
            interface=printable(name),
            state=state,
            depth=heard.depth if heard else None,
            digest=heard.digest.hex() if heard else None,
            granted_to_us=len(peer.grants),
            granted_by_us=len(peer.upstream.promised),
            open_queries=peer.questions.open_items,
            table=router.forwarder.fib.tables.numbers.get(name),
            sent=dict(session.sent),
            received=dict(session.received),
            drops=dict(session.drops),
        )


def count_drops(router: Router) -> Counter[tuple[str, str, str]]:
    """By protocol, device and reason."""
    ports = router.speaker.area.ports
    drops: Counter[tuple[str, str, str]] = Counter()
    for port in ports.values():
        drops.update({("ospf", port.device.name, why): n for why, n in port.drops.items()})
    for (ifindex, why), count in router.bfd.drops.items():
        if ifindex in ports:
            drops["bfd", ports[ifindex].device.name, why] = count
    if router.validation:
        drops.update({("dtp", *key): count for key, count in router.validation.drops.items()})
        for name, peer in router.validation.validator.peers.items():
            drops.update({("dtp", name, why): n for why, n in peer.session.drops.items()})
    return drops


def status(router: Router) -> replies.Status:
    router.tell_time()
    area, forwarder = router.speaker.area, router.forwarder
    plan, errors, *_ = forwarder.outcome
    remote = plan.hop_counts.total()
    states = Counter(neighbor.state for neighbor in area.neighbors())
    drops: Counter[str] = Counter()
    for (protocol, _, reason), count in count_drops(router).items():
        drops[reason if protocol == "ospf" else f"{protocol}-{reason}"] += count
    return replies.Status(
        version=mdtd.__version__,
        router_id=dotted(area.router_id),
        area=dotted(area.config.area.id),
        area_type=area.config.area.type,
        uptime=round(area.clock.now - router.started, 1),
        drained=area.drained,
        restarting=area.restarting,
        algorithm=area.config.multipath.algorithm,
        depth=area.config.multipath.depth,
        balance=area.config.multipath.balance,
        core=core(),
        neighbors=states.total(),
        full_neighbors=states[State.FULL],
        lsas=len(area.database.entries),
        routes=len(plan.claims),
        multipath_routes=plan.hop_counts.total() - plan.hop_counts[1],
        protected_routes=plan.protected,
        protected_share=round(plan.protected / remote, 4) if remote else None,
        failed_routes=len(errors),
        kernel_routes=forwarder.fib.route_count,
        kernel_groups=len(forwarder.fib.groups),
        kernel_writes=forwarder.fib.writes,
        computations=sum(forwarder.computations.counts),
        backoff=router.backoff.state,
        last_computation_ms=round(forwarder.computations.last * 1000, 3),
        last_install_ms=round(forwarder.installs.last * 1000, 3),
        last_validation_ms=round(router.validation.seconds * 1000, 3)
        if router.validation
        else None,
        digest=router.validation.validator.view.digest.hex() if router.validation else None,
        drops={str(reason): count for reason, count in drops.items()},
        warnings=list(warnings(router)),
    )


def warnings(router: Router) -> Iterator[str]:
    if core() != "compiled":
        yield "the slower Python core is in use; install again with a C compiler present"
    if not router.config.interface:
        yield "the config has no [[interface]], so there will be no neighbours"
    if router.speaker.originator.has_twin:
        yield "another router in the area uses our router ID"
    if router.forwarder.outcome.plan.table.policy.follows_load:
        for name, reading in router.balancing.report.readings.items():
            if not reading.capacity_from:
                yield f"{printable(name)}: its capacity is unknown; set capacity_mbps"
    yield from route_reports.warnings(
        router.forwarder.outcome.plan, router.config, router.forwarder.findings
    )
    if router.validation:
        yield from set(router.validation.sockets.errors.values())
    for port in router.speaker.area.ports.values():
        if problems := port.current_problems():
            yield f"{printable(port.device.name)}: {list(problems.values())[-1].detail}"
