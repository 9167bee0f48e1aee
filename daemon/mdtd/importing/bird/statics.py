"""The routes of a `protocol static`."""

from mdtd.importing.bird.flows import Flow, merge
from mdtd.importing.bird.protocols import Config, Protocol
from mdtd.importing.prefixes import PrefixSet
from mdtd.importing.reading import Reading, UnsupportedError
from mdtd.importing.values import subnet

DISCARDING = {
    "blackhole": "RTD_BLACKHOLE", "drop": "RTD_BLACKHOLE", "prohibit": "RTD_PROHIBIT",
    "unreachable": "RTD_UNREACHABLE", "reject": "RTD_UNREACHABLE",
}  # fmt: skip

_TARGETS = (*DISCARDING, "via", "recursive", "multipath")


def static_routes(protocol: Protocol, route: Flow, config: Config, reading: Reading) -> list[Flow]:
    """`route` has the attributes that they all share."""
    flows = []
    for option in (each for each in protocol.options if each.words[:1] == ["route"]):
        with reading.attempt(option.place, "this static route"):
            end = next((n for n, word in enumerate(option.words) if word in _TARGETS), None)
            if end is None:
                raise UnsupportedError("it is not understood")
            prefix = subnet(config.interpreter.constant(option.head[1:end]), config.family)
            forwarding = "RTD_UNICAST" if config.version == 2 else "RTD_ROUTER"
            flow = route.having(dest=DISCARDING.get(option.words[end], forwarding))
            own = [flow.only(PrefixSet.of([prefix]))]
            if option.body:
                own = config.interpreter.execute(option.tokens[-1], own)
            flows += own
    return merge(flows)
