"""The whole config, and its smaller tables. docs/configuration.md describes every key."""

import ipaddress
import os
from typing import Annotated, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PlainValidator,
    PrivateAttr,
    computed_field,
    field_validator,
    model_validator,
)

from mdtd.base.defaults import DTP_PORT, MAX_DEPTH, SOCKET, Balance, ProtocolName
from mdtd.config.area import MAX_AREAS, AreaSettings
from mdtd.config.externals import DefaultRoutes, Redistribute
from mdtd.config.filters import rules_for
from mdtd.config.interface import MAX_NEIGHBORS, MAX_OSPF_COST, InterfaceSettings
from mdtd.config.isis import MAX_NARROW_COST, IsisSettings
from mdtd.config.kernel import KernelSettings
from mdtd.config.protocols import (
    OSPF_DISTANCE,
    PROTOCOL_NAMES,
    ROUTED,
    TRANSPORT,
    igp_of,
    peer_port,
)
from mdtd.config.section import Section
from mdtd.config.values import MAX_METRIC, MAX_WORD, dotted_quad
from mdtd.net.devices import Address, Device
from mdtd.net.family import IPV4, Family
from mdtd.net.identifiers import dotted

UNKNOWN_SPEED_MBPS = 10_000  # as FRR assumes


def _one_or_many(value: object) -> object:
    return [value] if isinstance(value, dict | AreaSettings) else value


def _flag_or_seconds(value: object) -> int:
    if not (isinstance(value, int) and 0 <= value <= 86_400):
        raise ValueError("must be true, false, or a number of seconds up to 86400")
    return value


class MultipathSettings(Section):
    algorithm: Literal["mdt", "dt", "kd", "exact", "ecmp"] = "mdt"
    depth: int = Field(0, ge=0, le=MAX_DEPTH)
    port: int = Field(DTP_PORT, ge=1, le=65535)
    balance: Balance = "weighted"
    max_hops: int = Field(64, ge=1, le=256)
    max_stretch: float | None = Field(None, ge=1)
    standby_cost: int = Field(0xFFFF, ge=1, le=MAX_METRIC + 1)
    backups: bool = True
    max_wait_ms: int = Field(1000, ge=0, le=60_000)


class LoadSettings(Section):
    interval_ms: int = Field(1000, ge=100, le=60_000)
    stressed: float = Field(0.5, ge=0.05, le=1)
    unstressed: float = Field(0.25, gt=0, le=1)
    candidates: int = Field(3, ge=1, le=64)
    paths: int = Field(2, ge=1, le=16)
    min_gain: float = Field(0.2, ge=0, le=10)

    @model_validator(mode="after")
    def _thresholds_in_order(self) -> Self:
        if self.unstressed > self.stressed:
            raise ValueError(
                f"unstressed ({self.unstressed}) must not be above stressed ({self.stressed}); "
                "half of it is usual"
            )
        return self


class BackoffSettings(Section):
    initial_delay_ms: int = Field(0, ge=0, le=60_000)
    short_delay_ms: int = Field(2, ge=0, le=60_000)
    long_delay_ms: int = Field(100, ge=0, le=60_000)
    time_to_learn_ms: int = Field(250, ge=0, le=60_000)
    holddown_ms: int = Field(500, ge=1, le=600_000)

    @model_validator(mode="after")
    def _holddown_is_longest(self) -> Self:
        if self.holddown_ms <= self.time_to_learn_ms:
            raise ValueError("holddown_ms must be above time_to_learn_ms")
        return self


class RestartSettings(Section):
    grace_period: int = Field(120, ge=1, le=1800)
    unplanned: bool = True
    helper: bool = True
    strict_lsa_checking: bool = True


class LimitSettings(Section):
    lsas: int = Field(250_000, ge=10)
    neighbors: int = Field(256, ge=1, le=MAX_NEIGHBORS)


class MetricsSettings(Section):
    enabled: bool = False
    address: str = "127.0.0.1"
    port: int = Field(9589, ge=1, le=65535)

    @field_validator("address")
    @classmethod
    def _is_an_address(cls, address: str) -> str:
        return str(ipaddress.ip_address(address))


class LogSettings(Section):
    level: Literal["debug", "info", "warning", "error"] = "info"
    format: Literal["text", "json"] = "text"


class Config(Section):
    router_id: Annotated[int, BeforeValidator(dotted_quad)] | None = None
    socket: str = Field(SOCKET, min_length=1)
    reference_bandwidth_mbps: int | None = Field(None, ge=1, le=MAX_WORD)
    start_drained: Annotated[bool | int, PlainValidator(_flag_or_seconds)] = False
    areas: Annotated[list[AreaSettings], BeforeValidator(_one_or_many)] = Field(
        [AreaSettings()], alias="area", min_length=1, max_length=MAX_AREAS
    )
    isis: IsisSettings | None = None
    multipath: MultipathSettings = MultipathSettings()
    load: LoadSettings = LoadSettings()
    interface: list[InterfaceSettings] = []
    redistribute: list[Redistribute] = []
    default_route: DefaultRoutes = DefaultRoutes()
    kernel: KernelSettings = KernelSettings()
    backoff: BackoffSettings = BackoffSettings()
    graceful_restart: RestartSettings = RestartSettings()
    limits: LimitSettings = LimitSettings()
    metrics: MetricsSettings = MetricsSettings()
    log: LogSettings = LogSettings()
    _protocol: ProtocolName = PrivateAttr("ospfv2")
    _family: Family = PrivateAttr(default_factory=lambda: IPV4)
    _rivals: list[Self] = PrivateAttr([])

    @computed_field  # type: ignore[prop-decorator]
    @property
    def area(self) -> AreaSettings:
        """The first, to which an interface belongs unless it names another."""
        return self.areas[0]

    def area_of(self, settings: InterfaceSettings) -> int:
        return self.area.id if settings.area is None else settings.area

    @property
    def protocols(self) -> list[ProtocolName]:
        """Those that the router runs. Each family has at most one version of OSPF."""
        named = {protocol for each in self.interface for protocol in each.protocols}
        return [each for each in PROTOCOL_NAMES if each in named] or [self._idle_protocol]

    @property
    def _idle_protocol(self) -> ProtocolName:
        return "isis" if self.isis else "ospfv2"

    def families_of(self, protocol: ProtocolName) -> list[Family]:
        if protocol != "isis":
            return [ROUTED[protocol]]
        return self.isis.routed if self.isis else []

    @property
    def families(self) -> list[Family]:
        """Those that the router routes."""
        return [*dict.fromkeys(e for each in self.protocols for e in self.families_of(each))]

    def ranked(self, family: Family) -> list[ProtocolName]:
        """The protocols that route this family, the preferred one first."""
        found = [each for each in self.protocols if family in self.families_of(each)]
        return found[::-1] if self.isis and self.isis.distance < OSPF_DISTANCE else found

    @property
    def protocol(self) -> ProtocolName:
        """Whose view this is. See `for_protocol`."""
        return self._protocol

    @property
    def family(self) -> Family:
        """Of this view's routes."""
        return self._family

    @property
    def transport(self) -> Family:
        """Of the packets that BFD and DT(p) exchange with this view's neighbours."""
        return TRANSPORT.get(self._protocol, self._family)

    @property
    def distance(self) -> int:
        """Of this view's protocol. Where two offer a prefix, the lower wins."""
        return self.isis.distance if self.isis and self._protocol == "isis" else OSPF_DISTANCE

    @property
    def sources(self) -> list[Self]:
        """This view, and those of the less preferred protocols. See `for_family`."""
        return [self, *self._rivals]

    def for_family(self, family: Family, idle: ProtocolName) -> Self:
        """The view of its preferred protocol, or else of `idle`, which knows those of the rest."""
        first, *rest = (self.for_protocol(each, family) for each in self.ranked(family) or [idle])
        first._rivals = rest
        return first

    def for_protocol(self, protocol: ProtocolName, family: Family | None = None) -> Self:
        """The config as one protocol sees it, so that its code need not know of the others."""
        family, igp = family or ROUTED.get(protocol, IPV4), igp_of(protocol)
        port, kernel = peer_port(protocol, self.multipath.port), self.kernel.for_family(family)
        if protocol in self.ranked(family)[1:]:
            # Any of its routes may lose. A filter is how a router tells longer hops to avoid it.
            kernel = kernel.model_copy(update={"filter": []})
        redistribute = [
            each.for_igp(igp).model_copy(update={"filter": rules})
            for each in self.redistribute
            if igp in each.into and ((rules := rules_for(family, each.filter)) or not each.filter)
        ]
        given = [e for e in self.areas if "rfc1583_compatibility" in e.model_fields_set]
        compatible = given[0].rfc1583_compatibility if given else protocol == "ospfv3"  # as FRR
        used = {self.area_of(each) for each in self.interface if protocol in each.protocols}
        # An entry that names no area keeps the first one in use, and so in its place.
        areas = [each for each in self.areas if each.id in used] or self.areas[:1]
        view = self.model_copy(
            update={
                "areas": [e.for_protocol(protocol, compatible) for e in areas if igp == "ospf"]
                or areas,
                "multipath": self.multipath.model_copy(update={"port": port}),
                "redistribute": redistribute,
                "default_route": self.default_route.for_family(family, igp),
                "kernel": kernel,
            }
        )
        view._protocol, view._family, view._rivals = protocol, family, []
        return view

    @property
    def entries(self) -> list[InterfaceSettings]:
        """The [[interface]] tables that name this view's protocol."""
        return [each for each in self.interface if self._protocol in each.protocols]

    @property
    def originates_externals(self) -> bool:
        defaults = self.default_route, self.default_route.ipv6
        return bool(self.redistribute) or any(e and e.originate != "never" for e in defaults)

    def interface_for(self, device: Device) -> InterfaceSettings | None:
        """For this view's protocol."""
        return self.protocols_on(device).get(self._protocol)

    def areas_on(self, device: Device) -> dict[int, tuple[InterfaceSettings, Device]]:
        """Each with its entry, and the device as it would be with that area's addresses alone.

        A device forms adjacencies in one area. A later entry may put other subnets in another.
        """
        first = self.interface_for(device)
        if first is None:
            return {}
        found = {self.area_of(first): (first, device)}
        left = [each for each in device.addresses if not first.takes(each)]
        for entry in self.entries if left and self._protocol != "isis" else ():
            area, taken = self.area_of(entry), tuple(filter(entry.takes, left))
            if taken and entry.matches(device) and area not in found:
                passive = entry.model_copy(update={"passive": True})
                found[area] = passive, device._replace(addresses=taken)
                left = [each for each in left if each not in taken]
        return found

    def addresses_in_areas(self, device: Device) -> set[Address]:
        """Those that the protocol advertises as its own."""
        parts = self.areas_on(device).values()
        return {e for settings, part in parts for e in part.addresses if settings.takes(e)}

    def protocols_on(self, device: Device) -> dict[ProtocolName, InterfaceSettings]:
        """An entry applies unless an earlier one has given the device one of its protocols.

        So an entry for one device is an exception to a later glob, whatever protocols that adds.
        """
        found: dict[ProtocolName, InterfaceSettings] = {}
        for each in self.interface if device.vrf == self.kernel.vrf else ():
            if found.keys().isdisjoint(each.protocols) and each.matches(device):
                found |= dict.fromkeys(each.protocols, each)
        return found

    def vrf_refusal(self, device: Device) -> str | None:
        """For a device that we would take, were it not in another VRF."""
        ours, entries = self.kernel.vrf, [each for each in self.interface if each.matches(device)]
        # With the VRF given, a glob is meant for its devices alone.
        meant = any(each.name == device.name or not ours for each in entries)
        if device.vrf == ours or not meant or device.table:
            return None
        theirs = f"the VRF {device.vrf}" if device.vrf else "no VRF"
        return (
            f"is left out, as it is in {theirs}, and this daemon serves "
            f"{ours or 'the default VRF'}; run one daemon for each VRF, and set kernel.vrf"
        )

    def cost_of(self, device: Device, settings: InterfaceSettings) -> int:
        if "cost" in settings.model_fields_set:
            return settings.cost
        if device.loopback:  # as FRR's ospfd and isisd
            return settings.cost if self._protocol == "isis" else 0
        if self.reference_bandwidth_mbps is None:
            return settings.cost
        speed = settings.capacity_mbps or device.speed_mbps or UNKNOWN_SPEED_MBPS
        return max(1, min(int(self.reference_bandwidth_mbps / speed + 0.5), MAX_OSPF_COST))

    @field_validator("router_id")
    @classmethod
    def _not_zero(cls, router_id: int | None) -> int | None:
        if router_id == 0:
            raise ValueError(
                "0.0.0.0 means 'no router' in OSPF; use one of this router's addresses"
            )
        return router_id

    @field_validator("socket")
    @classmethod
    def _fits_a_socket_address(cls, path: str) -> str:
        if len(os.fsencode(path)) > 100 or "\0" in path:
            raise ValueError(
                "must be a path of at most 100 bytes, because Unix sockets have short names"
            )
        return path

    @model_validator(mode="after")
    def _one_protocol_for_ipv4(self) -> Self:
        if {"ospfv2", "ospfv3-ipv4"} <= set(self.protocols):
            number = next(n for n, e in enumerate(self.interface, 1) if "ospfv2" in e.protocols)
            raise ValueError(
                f'interface[{number}].protocols: "ospfv2", which is the default, and "ospfv3-ipv4" '
                "cannot both route IPv4; give every [[interface]] the same one of them"
            )
        return self

    @model_validator(mode="after")
    def _fits_isis(self) -> Self:
        for number, entry in enumerate(self.interface, 1):
            if "isis" not in entry.protocols:
                continue
            if self.isis is None:
                raise ValueError(
                    f'interface[{number}].protocols: "isis" needs an [isis] table, with a line '
                    'such as net = "49.0001.0000.0000.0001.00"'
                )
            if self.isis.metric_style == "transition" and entry.cost > MAX_NARROW_COST:
                raise ValueError(
                    f"interface[{number}].cost: must be at most {MAX_NARROW_COST} while "
                    'isis.metric_style is "transition"'
                )
        return self

    @model_validator(mode="after")
    def _areas_agree(self) -> Self:
        ids = [each.id for each in self.areas]
        for number, area in enumerate(self.areas, 1):
            if (first := ids.index(area.id) + 1) < number:
                raise ValueError(
                    f"area[{number}].id: area[{first}] is {dotted(area.id)} too; give each "
                    "[[area]] its own id, or merge the two"
                )
        for number, entry in enumerate(self.interface, 1):
            if self.area_of(entry) not in ids:
                name = dotted(self.area_of(entry))
                raise ValueError(
                    f"interface[{number}].area: {name} is not declared; "
                    f'add an [[area]] with id = "{name}"'
                )
        key = "rfc1583_compatibility"
        given = {
            getattr(e, key): n for n, e in enumerate(self.areas, 1) if key in e.model_fields_set
        }
        if len(given) > 1:
            raise ValueError(
                f"area[{max(given.values())}].{key}: differs from that of "
                f"area[{min(given.values())}], but holds for the whole router; set it only once"
            )
        return self

    @model_validator(mode="after")
    def _stub_has_no_externals(self) -> Self:
        defaults = (e for e in (self.default_route, self.default_route.ipv6) if e)
        origins = [*self.redistribute, *(each for each in defaults if each.originate != "never")]
        into_ospf = self.protocols != ["isis"] and any("ospf" in each.into for each in origins)
        if into_ospf and all(each.type == "stub" for each in self.areas):
            raise ValueError(
                "a stub area carries no external routes; remove [[redistribute]] and "
                '[default_route], or set area.type = "nssa"'
            )
        return self
