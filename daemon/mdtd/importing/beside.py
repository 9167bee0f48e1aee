"""OSPF and IS-IS in one mdtd, which has one set of kernel settings and one default route."""

from dataclasses import replace

from mdtd.config.protocols import OSPF_DISTANCE
from mdtd.importing.prefixes import ALL_OF
from mdtd.importing.reading import Reading
from mdtd.importing.router import Isis, Kernel, Ospf, Router, Routing

_ONCE = "mdtd has one for both protocols"


def installing(router: Router, reading: Reading) -> list[Routing]:
    """For each family its preferred protocol, with a `kernel` that serves the other one too."""
    found = {each.family: each for each in reversed(router.routings)}
    isis_wins = router.isis and router.isis.distance < OSPF_DISTANCE
    for own in router.isis.families if router.isis else ():
        if (ospf := found[own.family]) is not own:
            first, second = (own, ospf) if isis_wins else (ospf, own)
            kernel = _joint_kernel(first, second, reading)
            found[own.family] = replace(first, kernel=kernel)
    return [found[family] for family in router.families]


def _joint_kernel(first: Routing, second: Routing, reading: Reading) -> Kernel:
    ours, theirs, family = first.kernel, second.kernel, first.family
    if ours.prefixes & ALL_OF[family] != theirs.prefixes & ALL_OF[family]:
        narrower = theirs if ours.prefixes & ALL_OF[family] - theirs.prefixes else ours
        reason = f"{_ONCE}, and installs what either permitted; check kernel.filter"
        reading.leave_out(narrower.place, f"for {family}, the filter of installed routes", reason)
    source = ours.source or theirs.source
    if ours.source != theirs.source:
        place = theirs.place if theirs.source else ours.place
        reading.note(place, f"mdtd has one source address for both protocols, which is {source}")
    return replace(ours, prefixes=ours.prefixes | theirs.prefixes, source=source)


def note_shared_settings(ospf: Ospf, isis: Isis, reading: Reading) -> None:
    """OSPF decides them."""
    if ospf.drained != isis.drained:
        state = "drained" if ospf.drained else "not drained"
        reason = f"mdtd drains both protocols or neither, and starts {state}, as OSPF did"
        subject = "the state of the overload bit"
        reading.leave_out(isis.place, subject, f"{reason}; see start_drained")
    if ospf.max_paths:
        text = f"OSPF's limit of {ospf.max_paths} next hops now holds for IS-IS too"
        reading.note(isis.place, f"{text}; see multipath.max_hops")
    if isis.backoff:
        reason = "it would delay OSPF too; set [backoff] if you want that"
        reading.leave_out(isis.backoff.place, "the SPF back-off", reason)
