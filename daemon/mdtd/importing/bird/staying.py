"""Notes on the protocols that stay in BIRD, and on what they lose with its OSPF."""

from mdtd.importing.bird.installing import ospf_routes
from mdtd.importing.bird.protocols import Config, Protocol
from mdtd.importing.bird.tables import Tables
from mdtd.importing.reading import Reading
from mdtd.importing.router import Router

PLUMBING = ("device", "direct", "kernel", "pipe", "bfd")

_ROUTING = ("bgp", "babel", "rip", "ospf")
_BGP = (
    "BGP stays in BIRD, and sees mdtd's routes only if the kernel protocol has 'learn' and "
    "an import filter, with 'igp_metric = krt_metric' for the nearest exit; they then have "
    "the source RTS_INHERIT (see docs/bgp.md)"
)


def note_the_rest(
    router: Router, ospf: Protocol, gone: list[Protocol], config: Config, reading: Reading
) -> None:
    """Around one instance. `gone` has all the protocols that mdtd replaces."""
    others = [each for each in config.protocols if not any(map(each.is_same, gone))]
    staying = [each for each in others if each.kind not in PLUMBING]
    first_bgp = next((each for each in staying if each.kind == "bgp"), None)
    for protocol in staying:
        if protocol is first_bgp:
            router.has_bgp = True
            reading.note(protocol.place, _BGP)
        else:
            _note_protocol(router, protocol, config, reading)
    _note_takers(ospf, staying, config, reading)
    has_bfd = any(each.bfd for instance in router.instances for each in instance.interfaces)
    for protocol in others:
        local = protocol.kind in ("static", "direct", "kernel") and protocol.routes(config.family)
        if local and (tokens := protocol.option("preference")):
            reason = "see docs/kernel.md for which route wins"
            reading.leave_out(tokens[0].place, "'preference'", reason)
        if protocol.kind == "bfd" and has_bfd and staying:
            reading.note(
                protocol.place,
                "BIRD and mdtd cannot both have BFD's port; while BIRD keeps this protocol, OSPF "
                "runs without BFD",
            )


def _note_protocol(router: Router, protocol: Protocol, config: Config, reading: Reading) -> None:
    place, subject = protocol.place, f"protocol {protocol.kind:.20} '{protocol.name:.40}'"
    if protocol.kind == "ospf" and any(protocol.routes(each.family) for each in router.instances):
        reading.leave_out(place, subject, "one mdtd runs one instance; import it from its own file")
    elif protocol.kind != "static":
        reading.note(place, f"{subject} stays in BIRD")
    elif protocol.routes(config.family) and protocol.option("route"):
        rivals = "where OSPF has the same prefix, the lower kernel metric now wins"
        reading.note(place, f"{subject} stays in BIRD; {rivals}")


def _note_takers(ospf: Protocol, staying: list[Protocol], config: Config, reading: Reading) -> None:
    # Their filters stay in BIRD, so what we cannot work out in them needs no note.
    tables = Tables(config, Reading())
    routes = ospf_routes(ospf, config)
    tried = set()
    for protocol in (p for p in staying if p.kind in _ROUTING and p.routes(config.family)):
        place = protocol.policy("export")[0].place
        reading.check_time(place)
        way = id(protocol.policy("export")[0]), config.table(protocol)  # a template's is shared
        if protocol.policy("export")[0].word == "none" or way in tried:
            continue
        tried.add(way)
        if tables.carry(routes, ospf, protocol, in_doubt=True):
            reading.note(
                place,
                "this export can pass OSPF's routes on; for that to go on, the kernel protocol "
                "must 'learn' and import mdtd's, and the filters must take them as RTS_INHERIT",
            )
