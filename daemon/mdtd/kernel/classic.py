"""Classic routes, which list their hops themselves where the others name a nexthop group."""

from collections.abc import Callable, Collection, Mapping

from mdtd.config.kernel import KernelSettings
from mdtd.kernel.netlink import Message, Refusal
from mdtd.kernel.objects.routes import GATEWAY_IS_GOOD, try_gateway
from mdtd.kernel.wanted import Group, Weights
from mdtd.net.family import IPV6, Family, format_address


def spell_out(
    groups: Mapping[Group, Weights],
    banned: Collection[tuple[int, int]],
    family: Family,
    settings: KernelSettings,
    write: Callable[[list[Message]], list[Refusal | None]],
) -> tuple[dict[Group, Weights], dict[Group, str]]:
    """The hops of each group as the kernel will hold them, and why some groups lack one.

    One bad gateway would have the whole route refused, so each is tried alone first.
    """
    gateways = sorted({e for hops in groups.values() for e, _ in hops if e[:2] not in banned})
    tried = [each for each in gateways if not (family is IPV6 and each.direct)]
    results = write([try_gateway(e, family, settings.table, settings.protocol) for e in tried])
    refused = {
        gateway: f"next hop {format_address(gateway.address)}: {refusal.text}"
        for gateway, refusal in zip(tried, results, strict=True)
        if refusal and refusal.code != GATEWAY_IS_GOOD[family]
    }
    usable = set(gateways) - refused.keys()
    spelled = {}
    for group, hops in groups.items():
        left = [each for each in hops if each[0] in usable]
        if family is IPV6 and left:  # a hop without a gateway can only stand alone
            left = left[:1] if left[0][0].direct else [e for e in left if not e[0].direct]
        # In the order of the gateways, so that a flow keeps its hop when the ranking changes.
        spelled[group] = ((left[0][0], 1),) if len(left) == 1 else tuple(sorted(left))
    troubles = {g: refused[e] for g, hops in groups.items() for e, _ in hops if e in refused}
    return spelled, troubles
