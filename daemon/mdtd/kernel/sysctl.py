"""The kernel settings that forwarding and flow splitting need. docs/kernel.md gives the reasons."""

import zlib
from contextlib import suppress
from pathlib import Path

import structlog

log = structlog.get_logger()

IPV4 = Path("/proc/sys/net/ipv4")
_OFF, _STRICT, _LOOSE = 0, 1, 2


def prepare_router(router_id: int) -> None:
    _set("ip_forward", 1)
    _set("conf/all/ignore_routes_with_linkdown", 1)
    # With equal hashes, the flows that one router sends left all go left at the next one too.
    # It takes the custom policy and a seed per router to break that. This seed outlasts a restart.
    has_fields = _set("fib_multipath_hash_fields", 0x37)  # addresses, protocol and ports
    _set("fib_multipath_hash_policy", 3 if has_fields else 1)
    if not (IPV4 / "fib_multipath_hash_seed").exists():
        log.warning("this kernel has no fib_multipath_hash_seed; later hops may split unevenly")
    else:
        _set("fib_multipath_hash_seed", _seed(router_id))


def seeded_by(router_id: int) -> bool:
    return _get("fib_multipath_hash_seed") == _seed(router_id)


def _seed(router_id: int) -> int:
    return zlib.crc32(router_id.to_bytes(4)) >> 1 or 1


def pass_over_when_down(name: str) -> None:
    """For every device, since older kernels look at its own value alone."""
    if (IPV4 / "conf" / name).exists():  # one with a tiny MTU has no IPv4
        _set(f"conf/{name}/ignore_routes_with_linkdown", 1)


def prepare_device(name: str, unnumbered: bool) -> None:
    """For a device that has OSPF neighbours, and so may see traffic that returns another way."""
    _set(f"conf/{name}/forwarding", 1)
    _set(f"conf/{name}/accept_local", 1)  # a neighbour may hand our own packets back
    everywhere = _get("conf/all/rp_filter")  # the kernel takes the larger of the two
    if not unnumbered:
        if max(everywhere, _get(f"conf/{name}/rp_filter")) == _STRICT:
            _set(f"conf/{name}/rp_filter", _LOOSE)
        return
    # Even the loose filter drops hellos from a neighbour that we have no route to yet.
    if everywhere:
        for other in (IPV4 / "conf").iterdir():
            setting = f"conf/{other.name}/rp_filter"
            if other.name != name and _get(setting) < everywhere:
                _set(setting, everywhere)
        _set("conf/all/rp_filter", _OFF)
    _set(f"conf/{name}/rp_filter", _OFF)


def _get(setting: str) -> int:
    with suppress(OSError):  # a device can vanish at any time
        return int((IPV4 / setting).read_text())
    return 0


def _set(setting: str, value: int) -> bool:
    name = "net.ipv4." + setting.replace("/", ".")
    try:
        old = int((IPV4 / setting).read_text())
        if old != value:
            (IPV4 / setting).write_text(str(value))
            log.info("sysctl changed", name=name, old=old, new=value)
    except OSError as error:
        log.warning("cannot set a sysctl", name=name, wanted=value, cause=error.strerror)
        return False
    return True
