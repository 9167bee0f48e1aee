"""Routing tables that are chosen by the incoming device: their numbers and their rules."""

import errno
from collections.abc import Collection, Mapping, Sequence
from itertools import chain

from mdtd.base import defaults
from mdtd.config.kernel import KernelSettings
from mdtd.kernel.entrances import find_entrances
from mdtd.kernel.netlink import Netlink
from mdtd.kernel.objects.routes import stream_routes
from mdtd.kernel.objects.rules import FoundRule, Rule, add_rule, delete_rule, dump_rules
from mdtd.net.family import Family
from mdtd.net.routes import LOCAL_TABLE

# A rule cannot tell one VRF's own traffic from another's. This name fits no device, and only marks
# the table that the passive devices share.
_NO_LOOPBACK = "(own traffic)"
_APART = 100  # table numbers, so that daemons which start together do not pick the same ones


class Tables:
    def __init__(self, kernel: Netlink, family: Family, settings: KernelSettings) -> None:
        self.numbers: dict[str, int] = {}  # by the caller's name for the table
        self.rules: set[Rule] = set()
        self._kernel, self._family = kernel, family
        self._others: list[FoundRule] = []
        self._shunned: set[int] = set()  # numbers that another program uses
        self.configure(settings)

    def configure(self, settings: KernelSettings) -> None:
        self.settings = settings
        self.entrances = find_entrances(self._others, self._family, settings)
        self._loopback = _NO_LOOPBACK if settings.vrf else "lo"

    def reread(self) -> None:
        found, protocol = dump_rules(self._kernel, self._family), self.settings.protocol
        self.rules = {each.rule for each in found if each.protocol == protocol}
        self._others = [each for each in found if each.protocol != protocol]
        self._shunned = {each.rule.table for each in self._others}
        self.numbers = {name: each for name, each in self.numbers.items() if self._is_free(each)}
        self.configure(self.settings)

    def assign(self, names: Collection[str]) -> None:
        """A name keeps its number while it is wanted. With the range used up, it gets none."""
        retiring = set(self.numbers.values())  # their routes are still in the kernel
        self.numbers = {name: number for name, number in self.numbers.items() if name in names}
        numbers = self.settings.table_range
        first = (self.settings.protocol - defaults.PROTOCOL) * _APART % len(numbers)
        unused = (each for each in chain(numbers[first:], numbers[:first]) if each not in retiring)
        free = filter(self._is_free, unused)
        for name in names:
            if name not in self.numbers and (number := next(free, None)):
                self.numbers[name] = number

    def rules_for(
        self, devices: Mapping[str, Sequence[str]], with_default: Collection[object]
    ) -> dict[Rule, str]:
        """A default route in a table would capture everything, so it comes after the main table."""
        rules = {}
        for name, number in self.numbers.items():
            steps = [(number, True), (self.settings.table, True), (number, False)]
            for device in (self._loopback if each == "lo" else each for each in devices[name]):
                for first, _, _, skips_default, selectors in self.entrances.serving(device):
                    needed = steps if name in with_default and not skips_default else steps[:1]
                    for priority, step in enumerate(needed, first):
                        rules[Rule(priority, device, *step, selectors)] = name
                    if self.entrances.before_local:
                        rules[Rule(first - 1, device, LOCAL_TABLE, False)] = name
        return rules

    def forget_own_traffic(self) -> None:
        """After a crash, the neighbours no longer honour the grants that this table relies on."""
        own = {e.table for e in self.rules if e.device == self._loopback}
        own -= {self.settings.table, LOCAL_TABLE}
        self.keep_only({rule for rule in self.rules if rule.table not in own})

    def shift(self, wanted: Collection[Rule]) -> int:
        """Add the rules that only change their priority, so that no table is ever passed over."""
        present = {rule[1:] for rule in self.rules}
        shifted = [rule for rule in wanted if rule not in self.rules and rule[1:] in present]
        self.add(shifted)
        return len(shifted)

    def keep_only(self, wanted: Collection[Rule]) -> int:
        """Return the number of writes."""
        old = sorted(self.rules.difference(wanted), reverse=True)
        messages = [delete_rule(rule, self._family, self.settings.protocol) for rule in old]
        for rule, refusal in zip(old, self._kernel.write(messages), strict=True):
            if not refusal or refusal.code == errno.ENOENT:
                self.rules.remove(rule)
        return len(old)

    def add(self, wanted: Collection[Rule]) -> dict[Rule, str]:
        """Return those that the kernel refused."""
        new = sorted(set(wanted) - self.rules)
        messages = [add_rule(rule, self._family, self.settings.protocol) for rule in new]
        refused = {}
        for rule, refusal in zip(new, self._kernel.write(messages), strict=True):
            if refusal and refusal.code != errno.EEXIST:
                refused[rule] = refusal.text
            else:
                self.rules.add(rule)
        return refused

    def _is_free(self, number: int) -> bool:
        if number in self._shunned:
            return False
        owners = {each.protocol for _, each in stream_routes(self._kernel, self._family, number)}
        if owners - {self.settings.protocol}:
            self._shunned.add(number)
        return number not in self._shunned
