"""The keys that bring routes into OSPF and IS-IS: [[redistribute]] and [default_route]."""

from fnmatch import fnmatchcase
from typing import Literal, Self

from pydantic import Field, model_validator

from mdtd.config.filters import PERMIT_ALL, Filter
from mdtd.config.protocols import Igp
from mdtd.config.section import Section
from mdtd.config.values import MAX_METRIC, MAX_WORD, Protocol
from mdtd.net.family import IPV6, Family


class External(Section):
    metric: int = Field(20, ge=0, le=MAX_METRIC)
    metric_type: int = Field(2, ge=1, le=2)
    tag: int = Field(0, ge=0, le=MAX_WORD)


class Origin(External):
    into: list[Igp] = Field(["ospf", "isis"], min_length=1)

    def for_igp(self, igp: Igp) -> Self:
        """FRR's default metrics differ too."""
        unsaid = igp == "isis" and "metric" not in self.model_fields_set
        return self.model_copy(update={"metric": 0}) if unsaid else self


class Redistribute(Origin):
    source: Literal["connected", "static", "kernel"]
    filter: Filter = PERMIT_ALL
    interfaces: list[str] = []
    protocols: list[Protocol] = []
    min_kernel_metric: int = Field(0, ge=0, le=MAX_WORD)
    max_kernel_metric: int = Field(MAX_WORD, ge=0, le=MAX_WORD)

    def takes_from(self, device: str) -> bool:
        """The first glob that matches decides. One that begins with "!" excludes."""
        found = (each for each in self.interfaces if fnmatchcase(device, each.removeprefix("!")))
        return not self.interfaces or not next(found, "!").startswith("!")

    @model_validator(mode="after")
    def _can_match(self) -> Self:
        if self.interfaces and self.source != "connected":
            raise ValueError(f'interfaces needs source = "connected", not "{self.source}"')
        if self.protocols and self.source != "kernel":
            raise ValueError(f'protocols needs source = "kernel", not "{self.source}"')
        if self.min_kernel_metric > self.max_kernel_metric:
            raise ValueError("min_kernel_metric must not be above max_kernel_metric")
        return self


class DefaultRoute(Origin):
    originate: Literal["never", "if-present", "always"] = "never"


class DefaultRoutes(DefaultRoute):
    ipv6: DefaultRoute | None = None

    def for_family(self, family: Family, igp: Igp = "ospf") -> "DefaultRoutes":
        chosen = self.ipv6 if self.ipv6 and family is IPV6 else self
        fields = chosen.for_igp(igp).model_dump(exclude={"ipv6"})
        return DefaultRoutes(**fields) if igp in chosen.into else DefaultRoutes()
