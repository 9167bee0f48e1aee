"""The keys of [kernel]."""

from collections.abc import Iterable
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from mdtd.base.defaults import PROTOCOL
from mdtd.config.filters import PERMIT_ALL, Filter, rules_for
from mdtd.config.section import Section
from mdtd.config.values import MAX_WORD, HostAddress
from mdtd.net.devices import Device
from mdtd.net.family import IPV6, Family, family_of
from mdtd.net.prefix import is_scoped
from mdtd.net.routes import BY_ZEBRA, IPV6_PLAIN_METRIC, LOCAL_TABLE, MAIN_TABLE

MAX_KERNEL_METRIC = MAX_WORD - 2  # with room for the routes that stand behind


class KernelSettings(Section):
    protocol: int = Field(PROTOCOL, ge=5, le=255)
    metric: int = Field(20, ge=1, le=MAX_KERNEL_METRIC)
    ipv6_metric: int | None = Field(None, ge=2, le=MAX_KERNEL_METRIC)  # with room for a stand-in
    add_cost: bool = False
    table: int = Field(MAIN_TABLE, ge=1, le=MAX_WORD)
    vrf: str | None = Field(None, min_length=1, max_length=15)
    source: list[HostAddress] = []
    filter: Filter = PERMIT_ALL
    route_form: Literal["auto", "groups", "classic"] = "auto"
    set_sysctls: bool = True
    # Above the reserved tables (253 to 255), and before the rule for the main table (32766).
    first_table: int = Field(10_900, ge=256, le=1 << 31)
    tables: int = Field(1000, ge=1, le=1 << 16)
    rule_priority: int = Field(32_000, ge=1, le=32_763)

    @property
    def table_range(self) -> range:
        return range(self.first_table, self.first_table + self.tables)

    def for_family(self, family: Family) -> Self:
        metric = self.metric
        if family is IPV6:  # as in IPv4, a route that was added without a metric is to beat ours
            above_plain = metric if metric > IPV6_PLAIN_METRIC else IPV6_PLAIN_METRIC + metric
            metric = self.ipv6_metric or above_plain
        return self.model_copy(update={"metric": metric, "filter": rules_for(family, self.filter)})

    def usable_source(self, family: Family, devices: Iterable[Device]) -> int:
        """The preferred source address of this family, or 0 while no device of ours has it."""
        wanted = [each for each in self.source if family_of(each) is family]
        ours = (each for each in (devices if wanted else ()) if each.vrf == self.vrf)
        return next((e.local for each in ours for e in each.addresses if e.local in wanted), 0)

    @model_validator(mode="after")
    def _table_is_usable(self) -> Self:
        if self.table == LOCAL_TABLE:
            raise ValueError(f"table {LOCAL_TABLE} holds the local addresses; choose another")
        if self.table in self.table_range:
            raise ValueError(
                f"table {self.table} is among those that mdtd keeps for single interfaces; "
                "choose another, or move first_table"
            )
        return self

    @field_validator("source")
    @classmethod
    def _one_for_each_family(cls, addresses: list[int]) -> list[int]:
        if len(set(map(family_of, addresses))) < len(addresses):
            raise ValueError("give at most one IPv4 address and one IPv6 address")
        if any(map(is_scoped, addresses)):
            raise ValueError("a link-local address cannot be the source of routed packets")
        return addresses

    @field_validator("protocol")
    @classmethod
    def _not_another_daemons(cls, protocol: int) -> int:
        # At start we sweep everything that carries our number.
        if protocol <= 18 or protocol in (42, 84, 99) or protocol in BY_ZEBRA:
            raise ValueError("another program uses this number; choose a free one, such as 109")
        return protocol
