"""The kernel settings that forwarding and flow splitting need. docs/kernel.md gives the reasons."""

import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import structlog

from mdtd.base.text import printable
from mdtd.net.family import IPV4, IPV6, Family

log = structlog.get_logger()

NET = Path("/proc/sys/net")
_SEED = "fib_multipath_hash_seed"  # Linux has one, in the folder of IPv4
_OFF, _STRICT, _LOOSE = 0, 1, 2
_UNLESS_FORWARDING, _ALWAYS = 1, 2  # when to accept router advertisements


def prepare_router(family: Family, router_id: int) -> None:
    if not _path(family, "conf").exists():  # `warnings` tells of it
        return
    _forward(family, family.forwarding_sysctl)
    _set(family, "conf/all/ignore_routes_with_linkdown", 1)
    # With equal hashes, the flows that one router sends left all go left at the next one too.
    # It takes the custom policy and a seed per router to break that. This seed outlasts a restart.
    has_fields = _set(family, "fib_multipath_hash_fields", 0x37)  # addresses, protocol and ports
    _set(family, "fib_multipath_hash_policy", 3 if has_fields else 1)
    if not _path(IPV4, _SEED).exists():
        log.warning("this kernel has no fib_multipath_hash_seed; later hops may split unevenly")
    else:
        _set(IPV4, _SEED, _seed(router_id))


def seeded_by(router_id: int) -> bool:
    return _get(IPV4, _SEED) == _seed(router_id)


def _seed(router_id: int) -> int:
    return zlib.crc32(router_id.to_bytes(4)) >> 1 or 1


def pass_over_when_down(family: Family, name: str) -> None:
    """For every device, since older kernels look at its own value alone."""
    if _path(family, f"conf/{name}").exists():  # one with a tiny MTU has no IP
        _set(family, f"conf/{name}/ignore_routes_with_linkdown", 1)


def prepare_device(family: Family, name: str, unnumbered: bool) -> None:
    """For a device that has neighbours, and so may see traffic that returns another way."""
    _forward(family, f"conf/{name}/forwarding")
    if family is IPV4:  # IPv6 has no such checks
        _relax_source_checks(name, unnumbered)


def _forward(family: Family, setting: str) -> None:
    if family is IPV6 and not _get(family, setting):
        _keep_accepting_advertisements()
    _set(family, setting, 1)


def _keep_accepting_advertisements() -> None:
    """When forwarding goes on for any device, all that do not insist lose the routes they learned.

    `default` stands for the devices that come later, and goes first so that none is missed.
    """
    for names in ("default", "*"):
        for name in (each.name for each in _path(IPV6, "conf").glob(names) if each.name != "all"):
            setting = f"conf/{name}/accept_ra"
            willing = _get(IPV6, setting) == _UNLESS_FORWARDING
            if willing and name != "lo" and not _get(IPV6, f"conf/{name}/forwarding"):
                _set(IPV6, setting, _ALWAYS)


def warnings(routed: Family, spoken: Family, names: Iterable[str]) -> Iterator[str]:
    """About a protocol that routes one family, and speaks that or the other on these devices."""
    if not _path(spoken, "conf").exists():
        yield f"this kernel runs without {spoken.name}; boot it without ipv6.disable=1"
        return
    for name in names if spoken is IPV6 else ():
        shown = printable(name)
        if not _path(IPV6, f"conf/{name}").exists():
            yield f"{shown}: it has no IPv6, which needs an MTU of at least 1280"
        elif _get(IPV6, f"conf/{name}/disable_ipv6"):
            yield f"{shown}: IPv6 is off; set the sysctl net.ipv6.conf.{shown}.disable_ipv6 = 0"
    if routed is IPV6 and not _get(IPV6, IPV6.forwarding_sysctl):
        yield (
            "IPv6 is not forwarded; set the sysctl net.ipv6.conf.all.forwarding = 1, but first "
            "accept_ra = 2 on each device that is to keep the routes of router advertisements"
        )


def prepare_for_detours(family: Family, name: str, point_to_point: bool) -> None:
    """For the same devices, once this router has a part in a detour."""
    # IPv6 cannot be kept from sending redirects, but a device that forwards ignores them.
    if family is IPV4:
        # Even the loose filter drops a packet if the row for the way back has lost its hop.
        _turn_off(name, "rp_filter")
        if point_to_point:  # a detour sends packets back the way they came
            _turn_off(name, "send_redirects")


def _relax_source_checks(name: str, unnumbered: bool) -> None:
    _set(IPV4, f"conf/{name}/accept_local", 1)  # a neighbour may hand our own packets back
    if unnumbered:  # even the loose filter drops hellos from a neighbour that we have no route to
        _turn_off(name, "rp_filter")
    elif source_filter(name) == _STRICT:
        _set(IPV4, f"conf/{name}/rp_filter", _LOOSE)


def source_filter(name: str, family: Family = IPV4) -> int:
    """IPv6 has none."""
    return max(_get(family, f"conf/{each}/rp_filter") for each in ("all", name))


def _turn_off(name: str, setting: str) -> None:
    """For this device alone. The kernel takes the larger of its value and that of `all`."""
    if everywhere := _get(IPV4, f"conf/all/{setting}"):
        for other in _path(IPV4, "conf").iterdir():
            theirs = f"conf/{other.name}/{setting}"
            if other.name != name and _get(IPV4, theirs) < everywhere:
                _set(IPV4, theirs, everywhere)
        _set(IPV4, f"conf/all/{setting}", _OFF)
    _set(IPV4, f"conf/{name}/{setting}", _OFF)


def _path(family: Family, setting: str) -> Path:
    return NET / family.sysctls / setting


def _get(family: Family, setting: str) -> int:
    with suppress(OSError):  # a device can vanish at any time
        return int(_path(family, setting).read_text())
    return 0


def _set(family: Family, setting: str, value: int) -> bool:
    path, name = _path(family, setting), f"net.{family.sysctls}.{setting.replace('/', '.')}"
    try:
        old = int(path.read_text())
        if old != value:
            path.write_text(str(value))
            log.info("sysctl changed", name=name, old=old, new=value)
    except OSError as error:
        log.warning("cannot set a sysctl", name=name, wanted=value, cause=error.strerror)
        return False
    return True
