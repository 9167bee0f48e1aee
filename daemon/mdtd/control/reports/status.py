"""The status of one protocol."""

from collections import Counter
from collections.abc import Iterator

import mdtd
from mdtd.base.text import printable
from mdtd.config.protocols import TRANSPORT
from mdtd.control import replies
from mdtd.control.reports import protection, routes
from mdtd.control.subject import Subject
from mdtd.kernel import sysctl
from mdtd.net.family import family_of, format_address
from mdtd.net.identifiers import dotted
from mdtd.paths import core
from mdtd.rib.plan import Plan
from mdtd.rib.redistribution import MainTable
from mdtd.rib.shortlist import FEW


def status(subject: Subject) -> replies.Status:
    source, pipeline, dtp = subject.source.summary(), subject.pipeline, subject.dtp
    plan, multipath = pipeline.outcome.plan, subject.config.multipath
    remote = plan.hop_counts.total()
    protected, detoured = protection.count_protected(pipeline.outcome)
    neighbors = [each for found in subject.source.neighbor_states().values() for each in found]
    drops: Counter[str] = Counter()
    for (protocol, _, reason), count in count_drops(subject).items():
        drops[reason if protocol == subject.source.protocol else f"{protocol}-{reason}"] += count
    counts = replies.Protocol(
        protocol=subject.config.protocol,
        family=plan.domain.family.name,
        neighbors=len(neighbors),
        full_neighbors=sum(each.full for each in neighbors),
        lsas=source.lsas,
        routes=len(plan.claims),
        kernel_routes=pipeline.holdings.routes,
    )
    return replies.Status(
        version=mdtd.__version__,
        router_id=dotted(subject.router_id),
        area=source.area,
        area_type=source.area_type,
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
        multipath_routes=remote - plan.hop_counts[1],
        protected_routes=protected,
        protected_share=round(protected / remote, 4) if remote else None,
        unprotected_routes=remote - protected,
        detour_routes=detoured,
        detours=protection.detour_state(pipeline.outcome),
        waiting_destinations=pipeline.outcome.progress.waiting,
        expired_waits=sum(pipeline.outcome.progress.expired.values()),
        ordering_neighbors=subject.order.peers,
        ordering_datagrams=subject.order.datagrams,
        failed_routes=len(pipeline.outcome.errors),
        filtered_routes=len(plan.filtered),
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
        last_validation_ms=round(dtp.seconds * 1000, 3) if dtp else None,
        digest=dtp.validator.view.digest.hex() if dtp else None,
        drops=dict(drops),
        warnings=list(warnings(subject)),
        protocols=[counts],
    )


def count_drops(subject: Subject) -> Counter[tuple[str, str, str]]:
    """By protocol, device and reason."""
    source, devices = subject.source, subject.devices
    drops = Counter({(source.protocol, *key): count for key, count in source.drops().items()})
    configured = source.neighbor_states().keys()
    for (ifindex, why), count in subject.bfd.drops.items():
        if ifindex in devices and devices[ifindex].name in configured:
            drops["bfd", devices[ifindex].name, why] = count
    drops.update({("order", *key): count for key, count in subject.order.drops.items()})
    if subject.dtp:
        drops.update({("dtp", *key): count for key, count in subject.dtp.drops.items()})
        for name, peer in subject.dtp.validator.peers.items():
            drops.update({("dtp", name, why): count for why, count in peer.session.drops.items()})
    return drops


def warnings(subject: Subject) -> Iterator[str]:
    plan = subject.pipeline.outcome.plan
    if core() != "compiled":
        yield "the slower Python core is in use; install again with a C compiler present"
    if not subject.config.interface:
        yield "the config has no [[interface]], so there will be no neighbours"
    if plan.table.policy.follows_load:
        for name, reading in subject.balanced.readings.items():
            if not reading.capacity_from:
                yield f"{printable(name)}: its capacity is unknown; set capacity_mbps"
    yield from routes.warnings(plan, subject.config, subject.pipeline.main_table)
    yield from _protocol_warnings(subject)
    yield from _kernel_warnings(subject)
    yield from subject.warnings
    yield from subject.source.warnings()


def _protocol_warnings(subject: Subject) -> Iterator[str]:
    outcome, port = subject.pipeline.outcome, subject.config.multipath.port
    user = "DT(p)" if subject.dtp else "ordered change"
    for ifindex, error in subject.order.socket_errors.items():
        if device := subject.devices.get(ifindex):
            yield f"{printable(device.name)}: {user} {error}"
    for link, neighbor in sorted(subject.order.absent):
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
    kernel, family = config.kernel, pipeline.outcome.plan.domain.family
    for device in devices:
        if refusal := config.vrf_refusal(device):
            yield f"{printable(device.name)}: {printable(refusal)}"
        if device.name == kernel.vrf and device.table != kernel.table:
            yield f"the VRF has another table now, {device.table}; stop mdtd and start it"
    names = (each.name for each in devices if config.interface_for(each))
    yield from sysctl.warnings(family, TRANSPORT[config.protocol], names)
    for address in kernel.source:
        if family_of(address) is family and not kernel.usable_source(family, devices):
            yield f"kernel.source: no device has {format_address(address)}, so routes go without"
    if not kernel.filter and "filter" in kernel.model_fields_set:
        yield f"kernel.filter: no rule is for {family}, so none of its routes is installed"
    if pipeline.holdings.rule_problem:
        yield pipeline.holdings.rule_problem
    if pipeline.main_table:
        yield from _without_rows(pipeline.main_table, pipeline.outcome.plan)


def _without_rows(table: MainTable, plan: Plan) -> Iterator[str]:
    """One prefix for each cause."""
    if prefix := min(table.crowded, default=None):
        yield f"{prefix}: it keeps to shortest paths, as over {FEW} other routes lie inside it"
    if prefix := max((e for e in table.around_selective if e in plan.claims), default=None):
        yield f"{prefix}: it keeps to shortest paths, as a route inside it is only for some packets"
