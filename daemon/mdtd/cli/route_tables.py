"""Routes as text for a terminal, with their backups and the reasons for them."""

from mdtd.base.text import printable
from mdtd.cli.tables import Row, names_areas, print_list, print_table, shortened


def print_routes(routes: list[Row]) -> None:
    """From a daemon, a row has a type and gateways. From a file, it names its router."""
    live = any("installed" in route for route in routes)
    lead = ["Destination", "Type"] if live else ["Router", "Destination"]
    lead += ["Area"] * names_areas(routes)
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
            role = f"backup, by a detour through {shortened(beyond)}" if beyond else "backup"
            rows.append([*first, backup["via"], *where, backup["cost"], None, role])
    print_table(
        [*lead, "Cost", *["From"] * by_sender, "Via", *place, "Path cost", "Weight", "Share"], rows
    )
    print_list(
        "Refused by the kernel",
        [f"{route['destination']}: {route['error']}" for route in routes if route.get("error")],
    )
    print_list("Kept out by kernel.filter", [e["destination"] for e in routes if e.get("filtered")])
    print_list(
        "On their old next hops until a neighbour is ready",
        [*dict.fromkeys(each["destination"] for each in routes if each.get("waiting"))],
    )
    print_list("Unprotected", _unprotected(routes, live))
    for route in routes:
        if route.get("candidates"):
            _print_detour_rows(route)
            _print_candidates(route)


def _unprotected(routes: list[Row], live: bool) -> list[str]:
    return [
        f"{'' if live else route['router'] + ' to '}{route['destination']}: {reason}"
        for route in routes
        if (reason := route.get("unprotected_because"))
    ]


def _print_detour_rows(route: Row) -> None:
    print_list(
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
