"""The parts of `show interfaces` that all protocols share."""

from collections.abc import Callable, Collection, Iterator, Mapping

from mdtd.base.text import printable
from mdtd.config import Config, InterfaceSettings
from mdtd.control import replies
from mdtd.linkstate.journal import Journal
from mdtd.net.devices import Device


def idle_interface(settings: InterfaceSettings, problem: str | None) -> replies.Interface:
    return replies.Interface(
        name=settings.name,
        address=None,
        state="Down",
        network=settings.network,
        cost=settings.cost,
        mtu=None,
        hello_interval=settings.hello_interval,
        dead_interval=settings.dead_after,
        authentication=settings.key[-1].algorithm if settings.key else "none",
        key_id=None,
        dr=None,
        bdr=None,
        neighbors=0,
        drops={},
        problems=[problem] if problem else [],
        history=[],
    )


def missing_interfaces(
    config: Config, devices: Collection[Device], area_of: Callable[[InterfaceSettings], str]
) -> Iterator[replies.Interface]:
    """The entries that no device fits, and the devices that are in another VRF."""
    refused = set()
    for settings in config.entries:
        found, area = [each for each in devices if settings.matches(each)], area_of(settings)
        for device in found:
            if device not in refused and (refusal := config.vrf_refusal(device)):
                refused.add(device)
                row = idle_interface(settings, f"it {printable(refusal)}")
                yield row.model_copy(update={"name": printable(device.name), "area": area})
        if not found:
            wanted = "an address in these prefixes" if settings.prefixes else "this name"
            row = idle_interface(settings, f"no device has {wanted} yet")
            yield row.model_copy(update={"area": area})


def history(
    journal: Journal, neighbor: int | None, now: float, name: Callable[[int], str]
) -> list[replies.Change]:
    """Of one neighbour, or with None of the whole interface."""
    return [
        replies.Change(
            seconds_ago=round(now - each.time, 1),
            neighbor=name(each.neighbor) if each.neighbor else None,
            old=each.old,
            new=each.new,
            cause=each.cause,
        )
        for each in journal.history
        if neighbor in (None, each.neighbor)
    ]


def drops(journals: Mapping[str, Journal]) -> dict[tuple[str, str], int]:
    """By device and reason."""
    return {(name, str(why)): n for name, e in journals.items() for why, n in e.drops.items()}
