"""Where our rules must stand, so that they catch just the traffic that would use our routes.

An *entrance* is a rule that leads to the table with our routes. Ours repeat its selectors, add a
device, and come directly before it.
"""

import os
import re
from collections.abc import Sequence
from typing import NamedTuple

from mdtd.config.kernel import KernelSettings
from mdtd.kernel.objects.rules import FoundRule, Rule
from mdtd.net.family import IPV6, Family
from mdtd.net.routes import LOCAL_TABLE, MAIN_TABLE

STEPS = 3  # our rules for one device take so many priorities
_PORTS_OF_VRFS = (5, 18)  # before this kernel, a rule saw only the VRF's own device


class Entrances(NamedTuple):
    open: list[Rule]  # each with the first priority that is ours
    blocked: list[Rule]  # our rules cannot stand before these
    problem: str | None = None
    before_local: bool = False  # our rules would catch packets for the router's own addresses

    def serving(self, device: str) -> list[Rule]:
        return [each for each in self.open if each.device in ("", device)]

    def catch_all_from(self, device: str) -> bool:
        missed = any(each.device in ("", device) for each in self.blocked)
        return bool(self.serving(device)) and not missed


def find_entrances(
    others: Sequence[FoundRule], family: Family, settings: KernelSettings
) -> Entrances:
    """`others` are the rules of other programs, in their order."""
    table = settings.table
    if table == MAIN_TABLE:
        return _to_main(others, settings.rule_priority)
    if settings.vrf and family is IPV6:
        cause = "as Linux hides the incoming device from its rules"
        return Entrances([], [], f"in a VRF, IPv6 has no guards and grants no rows, {cause}")
    if settings.vrf and _kernel_version() < _PORTS_OF_VRFS:
        return Entrances([], [], "guards and DT(p) in a VRF need Linux 5.18 or later")
    found, obstacle = Entrances([], []), -1
    for each in others:
        rule, first = each.rule, each.rule.priority - STEPS
        if not (each.for_vrfs if settings.vrf else rule.table == table):
            # The daemons of other VRFs have their rules in the same place, for other devices.
            apart = rule.table == LOCAL_TABLE or (settings.vrf and rule.device)
            obstacle = obstacle if apart else rule.priority
        elif each.plain and first > obstacle and all(e.goto != rule.priority for e in others):
            found.open.append(rule._replace(priority=first))
        else:
            found.blocked.append(rule)
    if found.blocked:
        return found._replace(
            problem=f"rule {found.blocked[0].priority} leads to table {table} past mdtd's guards; "
            f"leave the {STEPS} priorities before it free, and use neither 'not' in it "
            "nor 'goto' to it"
        )
    return found if found.open else found._replace(problem=f"no ip rule leads to table {table}")


def _to_main(others: Sequence[FoundRule], first: int) -> Entrances:
    earlier = [each for each in others if each.rule.priority <= first and not each.for_sockets]
    past = [e.rule for e in earlier if e.rule.table == MAIN_TABLE or e.goto > first]
    problem = None
    if past:
        problem = (
            f"rule {past[0].priority} leads to the main table past mdtd's guards; "
            f"set kernel.rule_priority to {max(1, past[0].priority - STEPS)} or less"
        )
    local = [each.rule.priority for each in others if each.rule.table == LOCAL_TABLE]
    before_local = min(local, default=0) >= first
    return Entrances([Rule(first, "", MAIN_TABLE, False)], past, problem, before_local)


def _kernel_version() -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", os.uname().release)[:2]))
