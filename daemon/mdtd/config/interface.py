"""The keys of [[interface]]."""

from fnmatch import fnmatchcase
from typing import Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from mdtd.base.defaults import ProtocolName
from mdtd.config.area import NO_VIRTUAL_LINKS
from mdtd.config.keys import Key, check_together
from mdtd.config.protocols import IPV4_INSTANCES, TRANSPORT
from mdtd.config.section import Section
from mdtd.config.values import MAX_METRIC, MAX_WORD, AreaId, HostAddress, Subnet
from mdtd.net.devices import Address, Device
from mdtd.net.family import IPV6, family_of, format_address
from mdtd.net.prefix import Prefix

MAX_NEIGHBORS = 4096
MAX_OSPF_COST = 0xFFFF

Network = Literal["broadcast", "point-to-point", "point-to-multipoint", "non-broadcast", "auto"]


class InterfaceSettings(Section):
    name: str = Field(min_length=1)
    prefixes: list[Subnet] = []
    protocols: list[ProtocolName] = Field(["ospfv2"], min_length=1)
    area: AreaId | None = None
    instance_id: int = Field(0, ge=0, le=255)
    ipv4_instance_id: int = Field(IPV4_INSTANCES[0], ge=IPV4_INSTANCES[0], le=IPV4_INSTANCES[-1])
    network: Network = "broadcast"
    neighbors: list[HostAddress] = Field([], max_length=MAX_NEIGHBORS)
    passive: bool = False
    cost: int = Field(10, ge=0, le=MAX_METRIC)
    capacity_mbps: float | None = Field(None, ge=0.001, le=1e9)
    priority: int = Field(1, ge=0, le=255)
    hello_interval: int = Field(10, ge=1, le=0xFFFF)
    dead_interval: int | None = Field(None, ge=2, le=MAX_WORD)
    retransmit_interval: int = Field(5, ge=1, le=3600)
    mtu_ignore: bool = False
    bfd: bool = False
    bfd_interval_ms: int = Field(300, ge=10, le=60_000)
    bfd_multiplier: int = Field(3, ge=2, le=255)
    key: list[Key] = []

    @property
    def dead_after(self) -> int:
        return self.dead_interval or 4 * self.hello_interval

    def __eq__(self, other: object) -> bool:
        """To leave out `cost` or `network` is not the same as to give its default."""
        given = isinstance(other, InterfaceSettings) and other.model_fields_set
        return given == self.model_fields_set and super().__eq__(other)

    def matches(self, device: Device) -> bool:
        by_address = not self.prefixes or any(map(self._names, device.addresses))
        return by_address and fnmatchcase(device.name, self.name)

    def takes(self, address: Address) -> bool:
        """`prefixes` restricts only the families that it names."""
        family = address.subnet.family
        return all(each.family is not family for each in self.prefixes) or self._names(address)

    def _names(self, address: Address) -> bool:
        """Like FRR's `network` statement, it goes by the peer's address where there is one."""
        decisive = address.subnet.network if address.has_peer else address.local
        return any(each.covers(decisive) for each in self.prefixes)

    @model_validator(mode="before")
    @classmethod
    def _complete(cls, data: Any) -> Any:
        if isinstance(data, dict) and str(data.get("network")).startswith("virtual"):
            raise ValueError(f"network: {NO_VIRTUAL_LINKS}")
        return {"name": "*"} | data if isinstance(data, dict) and data.get("prefixes") else data

    @field_validator("cost")
    @classmethod
    def _fits_ospf(cls, cost: int, info: ValidationInfo) -> int:
        if cost > MAX_OSPF_COST and set(info.data.get("protocols", ())) != {"isis"}:
            fault = f"must be less than or equal to {MAX_OSPF_COST}, not {cost}"
            raise ValueError(f"{fault}; only IS-IS takes more")
        return cost

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.cost == 0 and not self.passive:
            raise ValueError("cost: must be at least 1, unless the interface is passive")
        if self.neighbors and self.network in ("broadcast", "auto"):
            raise ValueError(
                'neighbors needs network = "point-to-point", "point-to-multipoint" or '
                '"non-broadcast"; on a broadcast network, hellos go to everyone'
            )
        if self.dead_after <= self.hello_interval:
            raise ValueError(
                f"dead_interval ({self.dead_after}) must be above hello_interval "
                f"({self.hello_interval}); four times as long is usual"
            )
        check_together(self.key)
        if len({key.short_id for key in self.key}) < len(self.key):
            raise ValueError("key: DT(p) cannot tell ids apart that differ by a multiple of 256")
        return self

    @model_validator(mode="after")
    def _fits_ospfv2(self) -> Self:
        for key in self.key if "ospfv2" in self.protocols else ():
            if key.id != key.short_id:
                raise ValueError("key: OSPFv2 takes no id above 255")
            if key.algorithm in ("simple", "md5"):
                key.check_length(8 if key.algorithm == "simple" else 16)
        return self

    @model_validator(mode="after")
    def _fits_ospfv3(self) -> Self:
        if all(TRANSPORT.get(each) is not IPV6 for each in self.protocols):
            return self
        if self.dead_after > 0xFFFF:
            raise ValueError(f"dead_interval ({self.dead_after}) must be at most 65535 for OSPFv3")
        if any(key.algorithm == "simple" for key in self.key):
            raise ValueError(
                'key: OSPFv3 has no simple passwords; use "hmac-sha256", or give OSPFv3 an '
                "[[interface]] of its own"
            )
        for each in self.neighbors:
            if family_of(each) is IPV6 and not Prefix.host(each).link_local:
                raise ValueError(
                    f"neighbors: OSPFv3 needs the link-local address of {format_address(each)}"
                )
        both = {"ospfv3", "ospfv3-ipv4"} <= set(self.protocols)
        if both and self.instance_id == self.ipv4_instance_id:
            raise ValueError("instance_id and ipv4_instance_id must differ")
        return self

    @model_validator(mode="after")
    def _fits_isis(self) -> Self:
        if "isis" not in self.protocols or self.passive:
            return self
        if self.network in ("point-to-multipoint", "non-broadcast"):
            raise ValueError(
                f'network: IS-IS has no "{self.network}"; use "broadcast" or "point-to-point", '
                "or give IS-IS an [[interface]] of its own"
            )
        if self.dead_after > 0xFFFF:
            raise ValueError(f"dead_interval ({self.dead_after}) must be at most 65535 for IS-IS")
        return self
