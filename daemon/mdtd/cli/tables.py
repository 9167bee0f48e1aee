"""Replies as text for a terminal."""

import sys
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from typing import Any, get_args

from mdtd.base.defaults import StaticBalance
from mdtd.base.text import printable

Row = dict[str, Any]

RECENT_CHANGES = 12
MOST_NAMES = 6  # of the routers on a detour


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Plain columns that are never cut or wrapped, so that grep and awk work on them."""
    cells = [[printable("-" if each is None else str(each)) for each in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(header, *cells, strict=True)]

    def line(row: Sequence[str]) -> str:
        padded = (
            cell + " " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)
        )
        return "  ".join(padded).rstrip()

    print(f"\x1b[1m{line(header)}\x1b[0m" if sys.stdout.isatty() else line(header))
    for row in cells:
        print(line(row))


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from wcwidth import wcswidth  # slow to load, and seldom needed

    return wcswidth(text)


def _print_notes(title: str, notes: Sequence[str]) -> None:
    if notes:
        print(f"\n{title}:")
        for note in notes:
            print(f"  {printable(note)}")


def _counts(counts: dict[str, int]) -> str:
    return ", ".join(f"{name} {count}" for name, count in sorted(counts.items()))


def print_status(status: Row) -> None:
    for key, value in status.items():
        if key not in ("warnings", "protocols", "areas"):
            text = _counts(value) or "none" if isinstance(value, dict) else value
            print(f"{key.replace('_', ' '):22}{printable('-' if text is None else str(text))}")
    if _names_protocols(protocols := status.get("protocols", [])):
        print()
        header = ["Protocol", "Family", "Neighbors", "Full", "LSAs", "Routes", "Kernel routes"]
        print_table(header, ([*each.values()] for each in protocols))
    areas = status.get("areas", [])
    if status.get("border_router") or _names_areas(areas):
        print()
        _print_areas(areas)
    _print_notes("Warnings", status["warnings"])


def _print_areas(areas: list[Row]) -> None:
    keys = "protocol", "area", "type", "neighbors", "full_neighbors", "lsas", "routes", "summaries"
    print_table(
        [
            "Protocol",
            "Area",
            "Type",
            "Neighbors",
            "Full",
            "LSAs",
            "Routes",
            "Summaries",
            "Translator",
        ],
        ([each[key] for key in (*keys, "translator")] for each in areas),
    )
    _print_notes(
        "Ranges",
        [
            f"{each['prefix']} in area {area['area']}: "
            f"{'advertised' if each['advertise'] else 'hidden'} for {each['routes']} "
            f"{'external ' * each['external']}route(s)"
            for area in areas
            for each in area["ranges"]
        ],
    )


def print_in_parts(printer: Callable[[list[Row]], None], rows: list[Row], by_area: bool) -> None:
    """Under a heading for each protocol and area, unless there is only OSPFv2 in one area."""
    protocols, areas = _names_protocols(rows), by_area and _names_areas(rows)

    def title(row: Row) -> str:
        area = f"area {row['area']}" if row.get("area") else "all normal areas"
        return ", ".join([row.get("protocol", "")] * protocols + [area] * areas)

    if not (protocols or areas):
        printer(rows)
        return
    for number, (heading, own) in enumerate(groupby(rows, title)):
        print("\n" * bool(number) + printable(f"== {heading} =="))
        printer([*own])


def _names_areas(rows: Iterable[Row]) -> bool:
    return len({each.get("area") for each in rows} - {None}) > 1


def _names_protocols(rows: Iterable[Row]) -> bool:
    return any(each.get("protocol", "ospfv2") != "ospfv2" for each in rows)


def print_interfaces(interfaces: list[Row]) -> None:
    print_table(
        [
            "Interface",
            "Address",
            "State",
            "Cost",
            "MTU",
            "Hello",
            "Dead",
            "Auth",
            "DR",
            "Neighbors",
        ],
        [
            [
                each[key]
                for key in (
                    *("name", "address", "state", "cost", "mtu", "hello_interval"),
                    *("dead_interval", "authentication", "dr", "neighbors"),
                )
            ]
            for each in interfaces
        ],
    )
    devices = {each["name"]: each for each in interfaces}  # subnets share their device's records
    _print_notes(
        "Problems",
        [f"{name}: {text}" for name, each in devices.items() for text in each["problems"]],
    )
    _print_notes(
        "Dropped",
        [f"{name}: {_counts(each['drops'])}" for name, each in devices.items() if each["drops"]],
    )
    _print_history((name, each["history"]) for name, each in devices.items())


def print_neighbors(neighbors: list[Row]) -> None:
    print_table(
        ["Neighbor", "Interface", "Address", "State", "Role", "For", "Dead in", "BFD"],
        [
            [
                each["router_id"],
                each["interface"],
                each["address"],
                each["state"] + (" (restarting)" if each["restarting"] else ""),
                each["role"],
                _duration(each["seconds_in_state"]),
                _duration(each["dead_in"]),
                each["bfd"] and each["bfd"]["state"],
            ]
            for each in neighbors
        ],
    )
    _print_notes(
        "Problems",
        [
            f"{each['router_id'] or each['address']} on {each['interface']}: {problem['detail']}"
            for each in neighbors
            if (problem := each["problem"])
        ],
    )
    _print_history((each["interface"], each["history"]) for each in neighbors)


def _print_history(histories: Iterable[tuple[str, list[Row]]]) -> None:
    changes = [(name, change) for name, history in histories for change in history]
    changes.sort(key=lambda each: -each[1]["seconds_ago"])
    _print_notes(
        "Recent changes",
        [
            f"{_duration(change['seconds_ago']):>7} ago  {name} {change['neighbor'] or 'itself'}: "
            f"{change['old']} -> {change['new']} ({change['cause']})"
            for name, change in changes[-RECENT_CHANGES:]
        ],
    )


def _duration(seconds: float | None) -> str | None:
    if seconds is None:
        return None
    minutes, hours = int(seconds // 60), int(seconds // 3600)
    if hours:
        return f"{hours}h{minutes % 60:02}m"
    return f"{minutes}m{int(seconds % 60):02}s" if minutes else f"{seconds:.1f}s"


def print_validation(sessions: list[Row]) -> None:
    print_table(
        [
            "Neighbor",
            "Interface",
            "State",
            "Depth",
            "Grants in",
            "Grants out",
            "Table",
            "Sent",
            "Received",
        ],
        [
            [
                *(each[key] for key in ("router_id", "interface", "state", "depth")),
                *(each[key] for key in ("granted_to_us", "granted_by_us", "table")),
                *(each[way].get("datagrams", 0) for way in ("sent", "received")),
            ]
            for each in sessions
        ],
    )
    _print_notes(
        "Dropped",
        [f"{each['interface']}: {_counts(each['drops'])}" for each in sessions if each["drops"]],
    )


def print_load(load: Row) -> None:
    print_table(
        ["Interface", "Offered", "Dropped", "Capacity", "From", "Utilization"],
        [
            [
                each["interface"],
                *(_rate(each[key]) for key in ("offered_bps", "dropped_bps", "capacity_bps")),
                each["capacity_from"],
                None if each["utilization"] is None else f"{each['utilization']:.0%}",
            ]
            for each in load["links"]
        ],
    )
    moved = [each for each in load["splits"] if each["seconds_ago"] is not None]
    if load["balance"] in get_args(StaticBalance):
        print(f'\nWith balance = "{load["balance"]}", weights do not follow load.')
    else:
        print(f"\nOf {len(load['splits'])} rows that have a choice, {len(moved)} have moved.")
    if moved:
        print_table(["Destination", "From", "Split", "Moved", "Why"], map(_split_row, moved))


def _split_row(split: Row) -> list[object]:
    more = f" +{split['prefixes'] - 1}" if split["prefixes"] > 1 else ""
    shares = (f"{hop['share']:.0%} {hop['interface']}" for hop in split["next_hops"])
    ago = f"{_duration(split['seconds_ago'])} ago"
    return [
        split["destinations"][0] + more,
        split["incoming_interface"],
        ", ".join(shares),
        ago,
        split["reason"],
    ]


def _rate(bits: int | None) -> str | None:
    return None if bits is None else f"{bits / 1e6:,.1f} Mbit/s"


_UNSHOWN = ("referenced_type", "referenced_id", "referenced_router", "prefix_options", "options")
_LSA_TYPES = {1: "router", 2: "network", 3: "summary", 4: "asbr-summary", 5: "external", 7: "nssa"}


def print_database(lsas: list[Row]) -> None:
    print_table(
        ["Type", "ID", "Router", "Sequence", "Age", "Checksum", "Content"],
        [
            [
                _lsa_type(each),
                *(each[key] for key in ("id", "advertising_router", "sequence", "age", "checksum")),
                ", ".join(_content(*e) for e in each["body"].items() if e[0] not in _UNSHOWN),
            ]
            for each in lsas
        ],
    )


def _lsa_type(lsa: Row) -> str:
    if not _names_protocols([lsa]):
        return _LSA_TYPES.get(lsa["type"], f"opaque-{lsa['type']}")
    name = f"{lsa['type']:#06x}" if lsa["kind"] == "other" else lsa["kind"]
    return f"{name}/{lsa['interface']}" if "interface" in lsa else name


def _content(key: str, value: object) -> str:
    if isinstance(value, list) and key == "prefixes" and value:
        return _shortened([each["prefix"] for each in value])
    if isinstance(value, list):
        return f"{len(value)} {key}"
    return f"{len(str(value)) // 2} bytes" if key == "data" else f"{key.replace('_', ' ')} {value}"


def print_routes(routes: list[Row]) -> None:
    """From a daemon, a row has a type and gateways. From a file, it names its router."""
    live = any("installed" in route for route in routes)
    lead = ["Destination", "Type"] if live else ["Router", "Destination"]
    lead += ["Area"] * _names_areas(routes)
    by_sender = any(route["incoming"] for route in routes)
    place = ["Interface", "Gateway"] if live else []
    rows = []
    for route in routes:
        first = [*(route.get(title.lower()) for title in lead), _cost(route)]
        first += [_sender(route)] * by_sender
        total = sum(hop["weight"] for hop in route["next_hops"])
        if not total:
            fate = "discard" if route.get("discard") else "local"
            rows.append([*first, fate, *(None for _ in place), None, None, None])
        for hop in route["next_hops"]:
            where = [hop[title.lower()] for title in place]
            share = f"{hop['weight'] / total:.0%}"
            rows.append([*first, hop["via"], *where, hop["cost"], hop["weight"], share])
            first = [""] * len(first)
        if backup := route.get("backup"):
            where = [backup[title.lower()] for title in place]
            beyond = backup.get("through", ())[1:]
            role = f"backup, by a detour through {_shortened(beyond)}" if beyond else "backup"
            rows.append([*first, backup["via"], *where, backup["cost"], None, role])
    print_table(
        [*lead, "Cost", *["From"] * by_sender, "Via", *place, "Path cost", "Weight", "Share"], rows
    )
    _print_notes(
        "Refused by the kernel",
        [f"{route['destination']}: {route['error']}" for route in routes if route.get("error")],
    )
    _print_notes(
        "Kept out by kernel.filter", [e["destination"] for e in routes if e.get("filtered")]
    )
    _print_notes("Unprotected", _unprotected(routes, live))
    for route in routes:
        if route.get("candidates"):
            _print_detour_rows(route)
            _print_candidates(route)


def _shortened(names: Sequence[str]) -> str:
    if len(names) > MOST_NAMES:
        return f"{', '.join(names[: MOST_NAMES - 1])} and {len(names) - MOST_NAMES + 1} more"
    return ", ".join(names)


def _unprotected(routes: list[Row], live: bool) -> list[str]:
    return [
        f"{'' if live else route['router'] + ' to '}{route['destination']}: {reason}"
        for route in routes
        if (reason := route.get("unprotected_because"))
    ]


def _print_detour_rows(route: Row) -> None:
    _print_notes(
        f"At {printable(route['router'])}, for the detours of other routers",
        [f"from {e['incoming']} to {e['via']}" for e in route.get("detour_rows", ())],
    )


def _sender(route: Row) -> str:
    interface = route.get("incoming_interface")
    return f"{route['incoming']} on {interface}" if interface else route["incoming"] or "itself"


def _cost(route: Row) -> str:
    metric = route.get("external_metric")
    return str(route["cost"]) if metric is None else f"{route['cost']} (metric {metric})"


def _print_candidates(route: Row) -> None:
    if route["incoming"]:
        print(f"\nAt {printable(route['router'])}, for traffic from {printable(_sender(route))}:")
    else:
        rule = "rule (2) asks that path cost - link cost < best cost"
        print(f"\nAt {printable(route['router'])}, for its own traffic ({rule}):")
    print_table(
        ["Neighbor", "Link", "Path cost", "Used", "Why"],
        [
            [
                each["via"],
                each.get("interface") or each.get("link"),
                each["cost"],
                "yes" if each["used"] else "no",
                each["reason"],
            ]
            for each in route["candidates"]
        ],
    )
