"""One mdtd has one router ID, one VRF and so on, where the old daemon had one for each family."""

from collections.abc import Callable

from mdtd.importing.reading import Reading
from mdtd.importing.router import Ospf
from mdtd.net.identifiers import dotted

_SHARED: dict[str, Callable[[Ospf], object]] = {
    "the limit on next hops": lambda ospf: ospf.max_paths,
    "whether it is a stub router": lambda ospf: ospf.drained,
    "the setting of graceful restart": lambda ospf: ospf.restart,
}


def fitting_together(instances: list[Ospf], reading: Reading) -> list[Ospf]:
    """Those that one mdtd can run. The first that has an interface is always among them."""
    first, *others = sorted(instances, key=lambda each: not each.interfaces)
    kept = [first]
    for other in others:
        if reason := _obstacle(first, other):
            reading.leave_out(other.place, f"OSPF for {other.family}", reason)
        else:
            kept.append(other)
    return kept


def _obstacle(first: Ospf, other: Ospf) -> str | None:
    if not other.interfaces:
        return "it has no interface"
    if other.kernel.vrf != first.kernel.vrf:
        return f"it is in another VRF than {first.family}, and one mdtd serves one"
    for area in sorted(first.used_areas.keys() & other.used_areas.keys()):
        if (ours := first.type_of(area)) != (theirs := other.type_of(area)):
            return (
                f"its area {dotted(area)} is {theirs}, and mdtd has one type for both families, "
                f"which is {ours}"
            )
    return None


def note_differences(first: Ospf, other: Ospf, reading: Reading) -> None:
    differing = [name for name, of in _SHARED.items() if of(first) != of(other)]
    if first.kernel.prefixes and other.kernel.prefixes and first.kernel.table != other.kernel.table:
        differing.append("the kernel table")
    if first.router_id and other.router_id not in (None, first.router_id):
        differing.append(f"the router ID {dotted(other.router_id or 0)}")
    by_speed = any(each.cost is None for each in other.interfaces)
    if by_speed and first.reference_bandwidth_mbps != other.reference_bandwidth_mbps:
        differing.append("the reference bandwidth, from which some costs follow,")
    for name in differing:
        reason = f"mdtd has one for both families, and takes that of {first.family}"
        reading.leave_out(other.place, f"for {other.family}, {name}", reason)
    if bool(first.router_id) != bool(other.router_id):
        lacking, having = (other, first) if first.router_id else (first, other)
        text = f"{lacking.family} had no fixed router ID, and now has that of {having.family}"
        reading.note(lacking.place, text)
