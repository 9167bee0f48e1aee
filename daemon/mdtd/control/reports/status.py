"""The status of one protocol in one family. The drops are counted in `totals.py`."""

from collections.abc import Iterator

import mdtd
from mdtd.base.text import printable
from mdtd.control import replies
from mdtd.control.reports import protection, routes
from mdtd.control.subject import AreaSummary, DomainState, Subject
from mdtd.kernel import sysctl
from mdtd.net.family import family_of, format_address
from mdtd.net.identifiers import dotted
from mdtd.net.prefix import Prefix
from mdtd.paths import core
from mdtd.rib.plan import Plan
from mdtd.rib.redistribution import MainTable
from mdtd.rib.shortlist import FEW


def status(subject: Subject) -> replies.Status:
    source, pipeline, domains = subject.source.summary(), subject.pipeline, subject.domains
    outcomes, multipath = pipeline.outcomes, subject.config.multipath
    plans, talks = [each.plan for each in outcomes], [each.dtp for each in domains if each.dtp]
    by_hops, protected, detoured = protection.count(outcomes)
    remote = by_hops.total()
    neighbors = [each for found in subject.source.neighbor_states().values() for each in found]
    counts = replies.Protocol(
        protocol=subject.config.protocol,
        family=plans[0].domain.family.name,
        neighbors=len(neighbors),
        full_neighbors=sum(each.full for each in neighbors),
        lsas=source.lsas,
        routes=len(set[Prefix]().union(*(each.claims for each in plans))),
        kernel_routes=pipeline.holdings.routes,
    )
    return replies.Status(
        version=mdtd.__version__,
        router_id=dotted(subject.router_id),
        area=source.areas[0].id,
        area_type=source.areas[0].type,
        uptime=round(subject.now - subject.started, 1),
        drained=source.drained,
        drain_ends_in=subject.drain_ends and round(subject.drain_ends - subject.now, 1),
        restarting=source.restarting,
        algorithm=multipath.algorithm,
        depth=multipath.depth,
        balance=multipath.balance,
        core=core(),
        neighbors=counts.neighbors,
        full_neighbors=counts.full_neighbors,
        lsas=counts.lsas,
        routes=counts.routes,
        multipath_routes=remote - by_hops[1],
        protected_routes=protected,
        protected_share=round(protected / remote, 4) if remote else None,
        unprotected_routes=remote - protected,
        detour_routes=detoured,
        detours=protection.least_advanced(map(protection.detour_state, outcomes)),
        waiting_destinations=sum(each.progress.waiting for each in outcomes)
        + len(outcomes[0].moving),
        expired_waits=sum(sum(each.progress.expired.values()) for each in outcomes),
        ordering_neighbors=sum(each.order.peers for each in domains),
        ordering_datagrams=sum(each.order.datagrams for each in domains),
        failed_routes=len(outcomes[0].errors),
        filtered_routes=len(set[Prefix]().union(*(each.filtered for each in plans))),
        vrf=subject.config.kernel.vrf,
        table=subject.config.kernel.table,
        route_form=pipeline.form.name,
        route_form_reason=pipeline.form.reason,
        foreign_routes=subject.foreign_routes,
        kernel_routes=counts.kernel_routes,
        kernel_groups=pipeline.holdings.groups,
        kernel_writes=pipeline.holdings.writes,
        computations=pipeline.computations,
        backoff=pipeline.backoff,
        last_computation_ms=round(pipeline.last_computation * 1000, 3),
        last_install_ms=round(pipeline.last_install * 1000, 3),
        last_validation_ms=max((round(e.seconds * 1000, 3) for e in talks), default=None),
        digest=talks[0].validator.view.digest.hex() if talks else None,
        drops={},
        warnings=list(warnings(subject)),
        protocols=[counts],
        border_router=source.border,
        areas=[_area(subject, each) for each in source.areas],
    )


def _area(subject: Subject, area: AreaSummary) -> replies.Area:
    """One that a reload has just added has no plan yet."""
    plans = [each.outcome.plan for each in subject.domains if each.area == area.id]
    return replies.Area(
        protocol=subject.config.protocol,
        area=area.id,
        type=area.type,
        neighbors=area.neighbors,
        full_neighbors=area.full_neighbors,
        lsas=area.lsas,
        routes=sum(len(each.claims) for each in plans),
        summaries=area.summaries,
        searches=sum(subject.pipeline.searches.get(each.domain, 0) for each in plans),
        translator=area.translator,
        ranges=area.ranges,
    )


def warnings(subject: Subject) -> Iterator[str]:
    if core() != "compiled":
        yield "the slower Python core is in use; install again with a C compiler present"
    if not subject.config.interface:
        yield "the config has no [[interface]], so there will be no neighbours"
    if subject.domains[0].outcome.plan.table.policy.follows_load:
        for name, reading in subject.domains[0].balanced.readings.items():
            if not reading.capacity_from:
                yield f"{printable(name)}: its capacity is unknown; set capacity_mbps"
    for domain in subject.domains:
        yield from routes.warnings(domain.outcome.plan, subject.config, subject.pipeline.main_table)
        yield from _protocol_warnings(subject, domain)
    yield from _kernel_warnings(subject)
    yield from subject.warnings
    yield from subject.source.warnings()


def _protocol_warnings(subject: Subject, domain: DomainState) -> Iterator[str]:
    outcome, port = domain.outcome, subject.config.multipath.port
    user = "DT(p)" if domain.dtp else "ordered change"
    for ifindex, error in domain.order.socket_errors.items():
        if device := subject.devices.get(ifindex):
            yield f"{printable(device.name)}: {user} {error}"
    for link, neighbor in sorted(domain.order.absent):
        yield (
            f"{printable(link)}: nothing comes from {neighbor} on UDP port {port}, so it is not "
            "waited for and gets no new detours; let that port through the firewalls"
        )
    if outcome.progress.has_detours:
        wiring = outcome.plan.wiring
        for name in sorted({wiring.device_of[link] for link, _ in wiring.gateways}):
            if sysctl.source_filter(name, outcome.plan.domain.family):
                yield f"{printable(name)}: rp_filter may drop traffic on a detour; set it to 0"
    duties = outcome.progress.duties
    if duties and duties.refusal and outcome.plan.protection.on:
        yield f"backups are loop-free alternates only, as {duties.refusal}"


def _kernel_warnings(subject: Subject) -> Iterator[str]:
    config, devices, pipeline = subject.config, subject.devices.values(), subject.pipeline
    kernel, family = config.kernel, pipeline.outcomes[0].plan.domain.family
    for device in devices:
        if refusal := config.vrf_refusal(device):
            yield f"{printable(device.name)}: {printable(refusal)}"
        if device.name == kernel.vrf and device.table != kernel.table:
            yield f"the VRF has another table now, {device.table}; stop mdtd and start it"
    names = (each.name for each in devices if config.interface_for(each))
    yield from sysctl.warnings(family, config.transport, names)
    for address in kernel.source:
        if family_of(address) is family and not kernel.usable_source(family, devices):
            yield f"kernel.source: no device has {format_address(address)}, so routes go without"
    if not kernel.filter and "filter" in kernel.model_fields_set:
        yield f"kernel.filter: no rule is for {family}, so none of its routes is installed"
    if pipeline.holdings.rule_problem:
        yield pipeline.holdings.rule_problem
    if pipeline.main_table:
        yield from _without_rows(pipeline.main_table, [e.plan for e in pipeline.outcomes])


def _without_rows(table: MainTable, plans: list[Plan]) -> Iterator[str]:
    """One prefix for each cause."""
    if prefix := min(table.crowded, default=None):
        yield f"{prefix}: it keeps to shortest paths, as over {FEW} other routes lie inside it"
    ours = (e for plan in plans for e in table.around_selective if e in plan.claims)
    if prefix := max(ours, default=None):
        yield f"{prefix}: it keeps to shortest paths, as a route inside it is only for some packets"
