"""The load that is offered to each device, from the kernel's counters."""

from collections.abc import Callable, Iterable, Mapping
from typing import Literal, NamedTuple

from mdtd.balance.dynamic import Load
from mdtd.net.devices import Counters, Device

SPEED_LIFETIME = 30  # seconds; some drivers are slow to tell


class Reading(NamedTuple):
    load: Load
    dropped: float  # the part of `load.offered`, in bits a second
    capacity_from: Literal["config", "shaper", "link"] | None


class Meter:
    def __init__(self, link_speed: Callable[[str], int]) -> None:
        self._link_speed = link_speed
        self._time = 0.0
        self._counters: Mapping[int, Counters] = {}
        self._rates: dict[int, tuple[float, float]] = {}
        self._speeds: dict[Device, int] = {}
        self._speeds_read = 0.0

    def read(
        self,
        now: float,
        counters: Mapping[int, Counters],
        devices: Iterable[tuple[Device, float | None]],
    ) -> dict[str, Reading]:
        """Each device comes with its configured capacity in Mbit/s. The result is by its name."""
        if now - self._speeds_read > SPEED_LIFETIME:
            self._speeds, self._speeds_read = {}, now
        readings, rates = {}, {}
        for device, configured in devices:
            if not (device.up and (new := counters.get(device.ifindex))):
                self._speeds.pop(device, None)
                continue
            old = self._counters.get(device.ifindex)
            measured = _rates(old, new, now - self._time, device.mtu) if old else None
            # After a reset nothing is known of this interval, so the last one stands.
            offered, dropped = rates[device.ifindex] = measured or self._rates.get(
                device.ifindex, (0, 0)
            )
            if configured:
                readings[device.name] = Reading(Load(offered, configured * 1e6), dropped, "config")
            elif new.shaped_to:
                readings[device.name] = Reading(Load(offered, new.shaped_to), dropped, "shaper")
            else:
                if device not in self._speeds:
                    self._speeds[device] = self._link_speed(device.name)
                speed = self._speeds[device]
                readings[device.name] = Reading(
                    Load(offered, speed), dropped, "link" if speed else None
                )
        self._time, self._counters, self._rates = now, counters, rates
        return readings


def _rates(old: Counters, new: Counters, seconds: float, mtu: int) -> tuple[float, float] | None:
    """Offered and dropped. None if a counter was reset, or has wrapped."""
    packets, sent, *drops = (after - before for before, after in zip(old[:4], new[:4], strict=True))
    if min(packets, sent, *drops) < 0 or seconds <= 0:
        return None
    # The kernel counts dropped packets but not their bytes.
    dropped = sum(drops) * (sent / packets if packets else mtu)
    return 8 * max(0, sent + dropped + new.backlog - old.backlog) / seconds, 8 * dropped / seconds
