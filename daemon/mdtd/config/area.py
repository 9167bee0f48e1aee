"""The keys of [[area]]."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from mdtd.base.defaults import ProtocolName
from mdtd.config.filters import PERMIT_ALL, Filter, rules_for
from mdtd.config.protocols import ROUTED
from mdtd.config.section import Section
from mdtd.config.values import MAX_METRIC, MAX_WORD, AreaId, Subnet

BACKBONE = 0
MAX_AREAS = 256
MAX_RANGES = 10_000  # of one area
NO_VIRTUAL_LINKS = (
    "mdtd cannot be an end of a virtual link; join this router to the backbone by a tunnel in "
    "area 0, or keep FRR or BIRD on it"
)

_NEEDS_TYPE = {
    **dict.fromkeys(["summaries", "default", "default_cost"], ("stub", "nssa")),
    **dict.fromkeys(["default_metric_type", "translate", "external_ranges"], ("nssa",)),
    "keep_forwarding_address": ("nssa",),
}


class Range(Section):
    prefix: Subnet
    advertise: bool = True
    cost: int | None = Field(None, ge=0, le=MAX_METRIC)

    @model_validator(mode="after")
    def _hidden_has_no_cost(self) -> Self:
        if self.cost is not None and not self.advertise:
            raise ValueError("cost: a range with advertise = false has none; remove one of them")
        return self


class ExternalRange(Range):
    tag: int = Field(0, ge=0, le=MAX_WORD)


def _table(value: object) -> object:
    return {"prefix": value} if isinstance(value, str) else value


class AreaSettings(Section):
    id: AreaId = BACKBONE
    type: Literal["normal", "stub", "nssa"] = "normal"
    rfc1583_compatibility: bool = False
    ranges: list[Annotated[Range, BeforeValidator(_table)]] = Field([], max_length=MAX_RANGES)
    filter_in: Filter = PERMIT_ALL
    filter_out: Filter = PERMIT_ALL
    summaries: bool = True
    default: Literal["summary", "external", "none"] = "summary"
    default_cost: int = Field(1, ge=0, le=MAX_METRIC)
    default_metric_type: int = Field(2, ge=1, le=2)
    translate: Literal["candidate", "always", "never"] = "candidate"
    keep_forwarding_address: bool = True
    external_ranges: list[Annotated[ExternalRange, BeforeValidator(_table)]] = Field(
        [], max_length=MAX_RANGES
    )

    def for_protocol(self, protocol: ProtocolName, compatible: bool) -> Self:
        family = ROUTED[protocol]
        update: dict[str, object] = {
            "rfc1583_compatibility": compatible,
            "ranges": [e for e in self.ranges if e.prefix.family is family],
            "external_ranges": [e for e in self.external_ranges if e.prefix.family is family],
            "filter_in": rules_for(family, self.filter_in),
            "filter_out": rules_for(family, self.filter_out),
        }
        unsaid = self.model_fields_set.isdisjoint(["default", "default_cost"])
        if protocol == "ospfv3" and self.type == "nssa" and self.summaries and unsaid:
            update["default"] = "none"  # as FRR's ospf6d
        return self.model_copy(update=update)

    @model_validator(mode="before")
    @classmethod
    def _no_virtual_links(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key.replace("-", "_") in ("virtual_link", "virtual_links"):
                raise ValueError(f"{key}: {NO_VIRTUAL_LINKS}")
        return data

    @model_validator(mode="after")
    def _fits_its_type(self) -> Self:
        if self.id == BACKBONE and self.type != "normal":
            raise ValueError(
                f"type: the backbone cannot be of type {self.type!r}; remove it, or set another id"
            )
        for key, types in _NEEDS_TYPE.items():
            if key in self.model_fields_set and self.type not in types:
                needed = " or ".join(f'"{each}"' for each in types)
                raise ValueError(f"{key}: needs type = {needed}; set that, or remove the key")
        if self.default == "external" and self.type != "nssa":
            raise ValueError('default: a stub area carries no external routes; use "summary"')
        return self

    @model_validator(mode="after")
    def _ranges_differ(self) -> Self:
        for key, ranges in (("ranges", self.ranges), ("external_ranges", self.external_ranges)):
            seen = set()
            for each in ranges:
                if each.prefix in seen:
                    raise ValueError(f"{key}: {each.prefix} is there twice; remove one")
                seen.add(each.prefix)
        return self
