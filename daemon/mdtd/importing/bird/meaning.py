"""What BIRD's protocols add up to: an instance for each family, and what enters and leaves it."""

from dataclasses import replace
from typing import NamedTuple

from mdtd.importing.bird.areas import note_border_differences
from mdtd.importing.bird.exporting import Exporting
from mdtd.importing.bird.installing import read_installing
from mdtd.importing.bird.ospf import OspfReader
from mdtd.importing.bird.protocols import Config, Protocol
from mdtd.importing.bird.staying import PLUMBING, note_the_rest
from mdtd.importing.bird.syntax import Tokens
from mdtd.importing.bird.tables import Tables
from mdtd.importing.reading import NoIgpError, Reading, UnsupportedError
from mdtd.importing.router import Ospf, Router
from mdtd.importing.sharing import fitting_together
from mdtd.importing.values import identifier
from mdtd.net.family import IPV4, IPV6


class _Instance(NamedTuple):
    protocol: Protocol
    config: Config  # as its family sees it
    ospf: Ospf


def describe(configs: list[Config], reading: Reading) -> Router:
    instances = _own_instances(configs, reading)
    kept = fitting_together([each.ospf for each in instances], reading)
    router = Router(f"BIRD {instances[0].config.version}", kept)
    # An instance without an interface leaves nothing for BIRD to do.
    gone = [each.protocol for each in instances if each.ospf in kept or not each.ospf.interfaces]
    for protocol, config, ospf in (each for each in instances if each.ospf in kept):
        tables = Tables(config, reading)
        kernel = read_installing(protocol, config, tables, reading)
        ospf.kernel = replace(kernel, vrf=ospf.kernel.vrf)
        tokens = protocol.option("router", "id")
        if tokens := tokens or (config.router_id and config.router_id.tokens[2:]):
            with reading.attempt(tokens[0].place, "'router id'"):
                ospf.router_id = _router_id(tokens, config)
        Exporting(ospf, protocol, config, tables, reading).read()
        note_border_differences(ospf, reading)
        note_the_rest(router, protocol, gone, config, reading)
    return router


def _own_instances(configs: list[Config], reading: Reading) -> list[_Instance]:
    """For each family, the first outside a VRF or in that of IPv4, and OSPFv2 before OSPFv3."""
    instances, vrf = [], None
    for family in (IPV4, IPV6):
        views = [each.for_family(family) for each in configs]
        found = [(p, c) for c in views for p in c.protocols if p.kind == "ospf" and _runs(p, c)]
        if found:
            ranks = [(_vrf(p, c, Reading()) != vrf, p.version == "v3") for p, c in found]
            protocol, config = found[ranks.index(min(ranks))]
            ospf = OspfReader(protocol, config, reading).ospf
            vrf = ospf.kernel.vrf = _vrf(protocol, config, reading)
            instances.append(_Instance(protocol, config, ospf))
    if instances:
        return instances
    protocols = (each for config in configs for each in config.protocols)
    others = [f"{each.kind:.20} in {each.place}" for each in protocols if each.kind not in PLUMBING]
    only = f", only {', '.join(others[:5])}" if others else ""
    hints = [str(each) for each in reading.notes if "include" in each.text or "ospf" in each.text]
    hint = "".join(f"; {each}" for each in hints[:1])
    raise NoIgpError(f"{configs[0].path}: runs no OSPF for unicast routes{only}{hint}")


def _runs(ospf: Protocol, config: Config) -> bool:
    return ospf.routes(config.family) and (ospf.version == "v3" or config.family is IPV4)


def _vrf(protocol: Protocol, config: Config, reading: Reading) -> str | None:
    if (tokens := protocol.option("vrf")) and tokens[0].word != "default":
        with reading.attempt(tokens[0].place, "'vrf'"):
            return config.text(tokens)
    return None


def _router_id(tokens: Tokens, config: Config) -> int:
    if tokens[0].word == "from":
        raise UnsupportedError("mdtd cannot choose it by a pattern")
    return identifier(config.interpreter.constant(tokens))
