"""The daemon's replies to `mdtd show`, as text for a terminal."""

from collections.abc import Callable, Iterable
from itertools import groupby
from typing import get_args

from mdtd.base.defaults import StaticBalance
from mdtd.base.text import printable
from mdtd.cli.tables import Row, names_areas, print_list, print_table, shortened

RECENT_CHANGES = 12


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
    if status.get("border_router") or names_areas(areas):
        print()
        _print_areas(areas)
    print_list("Warnings", status["warnings"])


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
    print_list(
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
    protocols, areas = _names_protocols(rows), by_area and names_areas(rows)

    def title(row: Row) -> str:
        area = f"area {row['area']}" if row.get("area") else "all normal areas"
        return ", ".join([row.get("protocol", "")] * protocols + [area] * areas)

    if not (protocols or areas):
        printer(rows)
        return
    for number, (heading, own) in enumerate(groupby(rows, title)):
        print("\n" * bool(number) + printable(f"== {heading} =="))
        printer([*own])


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
    print_list(
        "Problems",
        [f"{name}: {text}" for name, each in devices.items() for text in each["problems"]],
    )
    print_list(
        "Dropped",
        [f"{name}: {_counts(each['drops'])}" for name, each in devices.items() if each["drops"]],
    )
    _print_history((name, each["history"]) for name, each in devices.items())


def print_neighbors(neighbors: list[Row]) -> None:
    print_table(
        ["Neighbor", "Interface", "Address", "State", "Role", "For", "Dead in", "BFD"],
        [
            [
                _name(each),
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
    print_list(
        "Problems",
        [
            f"{_name(each) or each['address']} on {each['interface']}: {problem['detail']}"
            for each in neighbors
            if (problem := each["problem"])
        ],
    )
    _print_history((each["interface"], each["history"]) for each in neighbors)


def _name(neighbor: Row) -> object:
    return neighbor.get("hostname") or neighbor["router_id"]


def _print_history(histories: Iterable[tuple[str, list[Row]]]) -> None:
    changes = [(name, change) for name, history in histories for change in history]
    changes.sort(key=lambda each: -each[1]["seconds_ago"])
    print_list(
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
    print_list(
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
    if lsas and lsas[0].get("protocol") == "isis":
        print_table(["LSP", "Sequence", "Lifetime", "Checksum", "Content"], map(_lsp_row, lsas))
        return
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


def _lsp_row(lsp: Row) -> list[object]:
    body, system_id = lsp["body"], lsp["advertising_router"]
    name = (lsp["hostname"] or system_id) + lsp["id"].removeprefix(system_id)
    parts = [flag for flag in ("overloaded", "attached") if flag in body]
    if neighbors := body.get("neighbors"):
        names = (e["hostname"] + e["id"][-3:] if "hostname" in e else e["id"] for e in neighbors)
        parts.append(f"to {shortened([each.removesuffix('.00') for each in dict.fromkeys(names)])}")
    if prefixes := body.get("prefixes"):
        parts.append(shortened([*dict.fromkeys(each["prefix"] for each in prefixes)]))
    content = "; ".join(parts) if lsp["lifetime"] else "purged"
    return [name, lsp["sequence"], lsp["lifetime"], lsp["checksum"], content]


def _lsa_type(lsa: Row) -> str:
    if not _names_protocols([lsa]):
        return _LSA_TYPES.get(lsa["type"], f"opaque-{lsa['type']}")
    name = f"{lsa['type']:#06x}" if lsa["kind"] == "other" else lsa["kind"]
    return f"{name}/{lsa['interface']}" if "interface" in lsa else name


def _content(key: str, value: object) -> str:
    if isinstance(value, list) and key == "prefixes" and value:
        return shortened([each["prefix"] for each in value])
    if isinstance(value, list):
        return f"{len(value)} {key}"
    return f"{len(str(value)) // 2} bytes" if key == "data" else f"{key.replace('_', ' ')} {value}"
