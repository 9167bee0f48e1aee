"""Several domains as one, for what is decided once for each prefix."""

from collections import ChainMap
from collections.abc import Mapping, Sequence
from typing import TypeVar

from mdtd.linkstate.change import Claims, DomainChange, Wiring
from mdtd.net.prefix import Prefix
from mdtd.topology import Claim

K = TypeVar("K")
V = TypeVar("V")


class Joint:
    def __init__(self, changes: Sequence[DomainChange]) -> None:
        self.changes = changes
        self.domain = changes[0].domain
        self.best = _chained([each.claims.best for each in changes])
        self.prefixes: Mapping[Prefix, Claim | None] = changes[0].prefixes
        """Those that have changed in any domain, each with a claim that it had, if it had one."""
        for change in changes[1:]:
            had = self.prefixes
            if change.prefixes and change.prefixes is not had:
                self.prefixes = {**had, **{p: e or had.get(p) for p, e in change.prefixes.items()}}

    def home(self, prefix: Prefix) -> DomainChange:
        """A domain that has it, if any has."""
        return next((each for each in self.changes if prefix in each.claims.best), self.changes[0])

    def claims_for(self, prefix: Prefix) -> Claims:
        return self.home(prefix).claims


def joint_wiring(wirings: Sequence[Wiring]) -> Wiring:
    """A link that lies in two domains is on one device in both."""
    if len(wirings) == 1:
        return wirings[0]
    speaking = {wiring.device_of[link] for wiring in wirings for link, _ in wiring.gateways}
    return Wiring(
        {key: each for wiring in wirings for key, each in wiring.gateways.items()},
        {link: each for wiring in wirings for link, each in wiring.device_of.items()},
        [each for wiring in wirings for each in wiring.passive_devices if each not in speaking],
        {prefix: each for wiring in wirings for prefix, each in wiring.subnets.items()},
        {prefix: each for wiring in wirings for prefix, each in wiring.on_link.items()},
    )


def _chained(mappings: list[Mapping[K, V]]) -> Mapping[K, V]:
    return mappings[0] if len(mappings) == 1 else ChainMap(*mappings)  # type: ignore[arg-type]
