"""The `[[interface]]` tables."""

from collections import defaultdict
from collections.abc import Iterator
from glob import has_magic
from ipaddress import collapse_addresses
from typing import Any, NamedTuple

from mdtd.base.defaults import ProtocolName
from mdtd.base.errors import InputError
from mdtd.config.interface import MAX_NEIGHBORS, InterfaceSettings
from mdtd.importing.globs import may_share_a_name
from mdtd.importing.prefixes import Address, Subnet
from mdtd.importing.reading import Place, Reading
from mdtd.importing.router import Bfd, Interface, Ospf
from mdtd.importing.writing.keys import key_tables
from mdtd.importing.writing.merging import side_by_side
from mdtd.importing.writing.selectors import resolve
from mdtd.importing.writing.toml import Explained, Table, without_defaults
from mdtd.net.identifiers import dotted
from mdtd.net.prefix import Prefix

MAX_VALUES = 200_000  # tables, and the prefixes, neighbours and keys in them

_DEFAULTS = InterfaceSettings(name="*")
_ISIS_DEFAULTS = InterfaceSettings(name="*", priority=64)
_INSTANCE_KEYS = {"ospfv3": "instance_id", "ospfv3-ipv4": "ipv4_instance_id"}


class _Entry(NamedTuple):
    place: Place
    protocol: ProtocolName
    name: str
    prefixes: tuple[Subnet, ...]
    instance_id: Table
    settings: Table

    @property
    def selector(self) -> tuple[str, tuple[Subnet, ...]]:
        return self.name, self.prefixes

    @property
    def meaning(self) -> object:
        """Equal for the entries of two protocols that one table can stand for."""
        hello = self.settings.get("hello_interval", _DEFAULTS.hello_interval)
        settings = {"dead_interval": 4 * hello} | self.settings
        return self.selector, repr(sorted(settings.items()))


def interface_tables(instances: list[Ospf], beside_isis: bool, reading: Reading) -> list[Table]:
    several = len({area for each in instances for area in each.used_areas}) > 1
    first, *others = (_entries(each, several, reading) for each in instances)
    named = beside_isis or [each.protocol for each in instances] != _DEFAULTS.protocols
    tables = []
    for entries in _joined(first, others[0] if others else [], reading):
        name, prefixes = entries[0].selector
        table: Table = {"name": None if prefixes and name == "*" else name, "prefixes": [*prefixes]}
        table["protocols"] = [each.protocol for each in entries if named]
        tables.append(
            table | entries[0].instance_id | entries[-1].instance_id | entries[0].settings
        )
    return tables


def _joined(first: list[_Entry], second: list[_Entry], reading: Reading) -> Iterator[list[_Entry]]:
    """A table for both protocols skips a device that has only one so far, so there they part."""
    if not any(each.prefixes for each in second) and _distinct_names(second):
        # Their order means nothing, so it can be the one in which most find a partner.
        order = {each.meaning: position for position, each in enumerate(first)}
        second = sorted(second, key=lambda each: order.get(each.meaning, len(first)))
    lopsided: dict[tuple[str, tuple[Subnet, ...]], set[ProtocolName]] = defaultdict(set)
    for entries in side_by_side(first, second, lambda each: each.meaning):
        reading.check_time(entries[0].place)
        name = entries[0].name
        earlier = (glob for (glob, _), protocols in lopsided.items() if len(protocols) == 1)
        if len(entries) == 2 and any(may_share_a_name(name, each) for each in earlier):
            yield from ([each] for each in entries)
        else:
            yield entries
        lopsided[entries[0].selector] |= {each.protocol for each in entries}


def _distinct_names(entries: list[_Entry]) -> bool:
    return len({each.name for each in entries if not has_magic(each.name)}) == len(entries)


def _entries(ospf: Ospf, name_areas: bool, reading: Reading) -> list[_Entry]:
    entries: list[_Entry] = []
    values = 0
    for interface in ospf.interfaces:
        subnets: dict[str, set[Subnet]] = defaultdict(set)
        for match in resolve(interface.matches, reading):
            subnets[match.name].add(match.subnet)
        settings: Table = {"area": dotted(interface.area) if name_areas else None}
        settings |= settings_of(interface, ospf.protocol, reading)
        instance_id = _instance_id(interface, ospf.protocol)
        for name, found in subnets.items():
            prefixes = _in_short(found) if all(each.prefixlen for each in found) else ()
            entries.append(
                _Entry(interface.place, ospf.protocol, name, prefixes, instance_id, settings)
            )
            values += 1 + len(prefixes) + len(interface.neighbors) + len(interface.keys)
        if values > MAX_VALUES:
            raise InputError(f"{interface.place}: the interfaces need over {MAX_VALUES} values")
    _note_divided_devices(entries, reading)
    return entries


def _instance_id(interface: Interface, protocol: ProtocolName) -> Table:
    if interface.instance_id is None or protocol not in _INSTANCE_KEYS:
        return {}
    return without_defaults({_INSTANCE_KEYS[protocol]: interface.instance_id}, _DEFAULTS)


def _in_short(subnets: set[Any]) -> tuple[Subnet, ...]:
    """They are of one family. A few stay as they were written."""
    return tuple(sorted(subnets if len(subnets) <= 16 else collapse_addresses(subnets)))


def _note_divided_devices(entries: list[_Entry], reading: Reading) -> None:
    across_areas = []
    for position, (place, _, name, prefixes, _, settings) in enumerate(entries):
        reading.check_time(place)
        later = entries[position + 1 :] if prefixes else ()
        rivals = [e for e in later if e.prefixes != prefixes and may_share_a_name(name, e.name)]
        if any(each.settings["area"] == settings["area"] for each in rivals):
            reading.note(
                place,
                "mdtd gives a device only its first matching entry, so on the devices that this "
                "line selects, addresses that only a later pattern matches are left out",
            )
        elif not all(each.settings.get("passive") for each in rivals):
            across_areas.append(place)
    # Any two areas that are chosen by address might meet on a device, so once is enough.
    for place in across_areas[:1]:
        reading.note(
            place,
            "if a device has subnets in several areas, mdtd forms adjacencies only in the area of "
            "its first matching entry, and the other subnets become passive",
        )


def is_host(address: Address) -> bool:
    return not address.is_unspecified and Prefix.parse(str(address)).routable


def settings_of(interface: Interface, protocol: ProtocolName, reading: Reading) -> Table:
    table: Table = {"cost": interface.cost, "capacity_mbps": interface.capacity_mbps}
    if interface.passive or all(each.name == "lo" for each in interface.matches):
        return {"passive": True} | table
    keys = key_tables(interface.keys, protocol, reading) if interface.authenticated else []
    if interface.authenticated and not keys:
        reading.note(
            interface.place,
            "authentication is on, but there is no key that mdtd can use, "
            "so the interfaces that this line selects are made passive",
        )
        why = f"It needs a key before it may speak {'IS-IS' if protocol == 'isis' else 'OSPF'}."
        return {"passive": Explained(True, why)} | table
    timers = {
        "priority": interface.priority,
        "hello_interval": interface.hello_interval,
        "dead_interval": _dead_interval(interface, protocol, reading),
        "retransmit_interval": interface.retransmit_interval,
        "mtu_ignore": interface.mtu_ignore,
    }
    defaults = _ISIS_DEFAULTS if protocol == "isis" else _DEFAULTS
    return (
        {"network": interface.network, "neighbors": _neighbors(interface, reading)}
        | table
        | without_defaults(timers | _bfd(interface.bfd, reading), defaults)
        | {"key": keys}
    )


def _dead_interval(interface: Interface, protocol: ProtocolName, reading: Reading) -> int | None:
    dead = interface.dead_interval
    if dead is not None and dead <= interface.hello_interval:
        reason = "mdtd needs one above the hello interval, and so must its neighbours"
        reading.leave_out(interface.place, f"the dead interval of {dead} s", reason)
        dead = None
    if protocol != "ospfv2" and (dead or 4 * interface.hello_interval) > 0xFFFF:
        raise InputError(f"{interface.place}: the dead interval is above OSPFv3's limit of 65535 s")
    return dead


def _neighbors(interface: Interface, reading: Reading) -> list[Address]:
    listed = list(dict.fromkeys(interface.neighbors))
    usable = list(filter(is_host, listed))[:MAX_NEIGHBORS]
    if len(usable) < len(listed):
        reason = f"mdtd takes at most {MAX_NEIGHBORS}, and only the addresses of routers"
        reading.leave_out(interface.place, "part of the list of neighbours", reason)
    if interface.network == "non-broadcast" and not usable:
        reading.note(interface.place, "this non-broadcast interface has no neighbours listed")
    return usable


def _bfd(bfd: Bfd | None, reading: Reading) -> Table:
    if bfd is None:
        return {}
    # The slower of the two never gives up on a neighbour sooner than the old daemon did.
    interval = min(max(bfd.receive_ms, bfd.transmit_ms, 10), 60_000)
    multiplier = max(bfd.multiplier, 2)
    if (interval, interval, multiplier) != (bfd.receive_ms, bfd.transmit_ms, bfd.multiplier):
        reading.note(
            bfd.place,
            f"BFD received at {bfd.receive_ms} ms and sent at {bfd.transmit_ms} ms, with the "
            f"multiplier {bfd.multiplier}; mdtd does both at {interval} ms, with {multiplier}",
        )
    return {"bfd": True, "bfd_interval_ms": interval, "bfd_multiplier": multiplier}
