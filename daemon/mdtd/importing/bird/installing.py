"""Which OSPF routes BIRD puts in the kernel, in which table, and with which source."""

from mdtd.config.values import MAX_WORD
from mdtd.importing.bird.flows import Flow
from mdtd.importing.bird.protocols import Config, Protocol
from mdtd.importing.bird.tables import Tables
from mdtd.importing.prefixes import ALL_OF, NOTHING, union
from mdtd.importing.reading import Reading, UnsupportedError
from mdtd.importing.router import Kernel
from mdtd.importing.values import address, number
from mdtd.net.family import IPV6
from mdtd.net.routes import MAIN_TABLE

_LINUX_IPV6_METRIC = 1024  # for a route that asks for 0
_SOURCES = ("RTS_OSPF", "RTS_OSPF_IA", "RTS_OSPF_EXT1", "RTS_OSPF_EXT2")


def kernel_protocols(config: Config) -> list[Protocol]:
    return [
        each for each in config.protocols if each.kind == "kernel" and each.routes(config.family)
    ]


def kernel_table(protocol: Protocol, config: Config, reading: Reading) -> int:
    if tokens := protocol.option("kernel", "table"):
        with reading.attempt(tokens[0].place, "'kernel table'"):
            return config.number(tokens, 1, MAX_WORD)
    return MAIN_TABLE


def ospf_routes(ospf: Protocol, config: Config) -> list[Flow]:
    dest = "RTD_UNICAST" if config.version == 2 else "RTD_ROUTER"
    shared = {"proto": ospf.name, "dest": dest}
    return [Flow({"source": each} | shared, ALL_OF[config.family]) for each in _SOURCES]


def read_installing(ospf: Protocol, config: Config, tables: Tables, reading: Reading) -> Kernel:
    routes = ospf_routes(ospf, config)
    takers = [
        (kernel_table(each, config, reading), each, flows)
        for each in kernel_protocols(config)
        if (flows := tables.carry(routes, ospf, each, in_doubt=True))
    ]
    if not takers:
        reading.note(
            ospf.place,
            "no kernel protocol exports this protocol's routes, so mdtd installs none either; "
            "remove kernel.filter if it should",
        )
        return Kernel(ospf.place, NOTHING)
    (table, protocol, flows), *others = sorted(takers, key=lambda each: each[0] != MAIN_TABLE)
    for other_table, other, _ in others:
        reason = f"mdtd installs its routes in one table, which is {table}"
        reading.leave_out(other.place, f"kernel table {other_table}", reason)

    _note_persist(protocol, table, config, reading)
    place = protocol.policy("export")[0].place
    kernel = Kernel(place, union(each.prefixes for each in flows), table=table)
    kinds = [union(f.prefixes for f in flows if f.attributes["source"] == s) for s in _SOURCES]
    if any(each != kernel.prefixes for each in kinds):
        text = "mdtd cannot filter by the kind of OSPF route, so it installs what any kind passed"
        reading.note(place, text)
    with reading.attempt(place, "'krt_prefsrc'"):
        source = _for_all(flows, "krt_prefsrc")
        kernel.source = None if source is None else address(source, config.family)
    kernel.metric = 32 if config.version == 2 else 0
    with reading.attempt(protocol.place, "the kernel metric"):
        if tokens := protocol.option("metric"):
            kernel.metric = config.number(tokens, 0, MAX_WORD - 2)
        kernel.metric = kernel.metric or number(_for_all(flows, "krt_metric") or 0, 0, MAX_WORD - 2)
    if not kernel.metric and config.family is IPV6:
        kernel.metric = _LINUX_IPV6_METRIC
    return kernel


def _note_persist(kernel: Protocol, table: int, config: Config, reading: Reading) -> None:
    with reading.attempt(kernel.place, "an option of this protocol"):
        if config.switch(kernel.option("persist")):
            reading.note(
                kernel.place,
                "with 'persist', BIRD leaves its routes behind when it stops, and they beat "
                f"mdtd's; remove them with 'ip{' -6' * (config.family is IPV6)} route flush "
                "proto bird" + ("'" if table == MAIN_TABLE else f" table {table}'"),
            )


def _for_all(flows: list[Flow], attribute: str) -> object:
    values = {each.attributes.get(attribute) for each in flows}
    if len(values) > 1:
        raise UnsupportedError("it differs between routes, and mdtd has one for all")
    return values.pop()
