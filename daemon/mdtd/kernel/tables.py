"""Routing tables that are chosen by the incoming device: their numbers and their rules."""

import errno
from collections.abc import Collection, Mapping, Sequence

from mdtd.config.model import KernelSettings
from mdtd.kernel import objects
from mdtd.kernel.netlink import Netlink
from mdtd.kernel.objects import MAIN_TABLE, Rule
from mdtd.net.family import Family


class Tables:
    def __init__(self, kernel: Netlink, family: Family, settings: KernelSettings) -> None:
        self.numbers: dict[str, int] = {}  # by the caller's name for the table
        self.rules: set[Rule] = set()
        self._kernel, self._family = kernel, family
        self.settings = settings
        self._shunned: set[int] = set()  # numbers that another program uses

    def reread(self) -> None:
        found = objects.dump_rules(self._kernel, self._family)
        protocol = self.settings.protocol
        self.rules = {rule for rule, owner in found if owner == protocol}
        self._shunned = {rule.table for rule, owner in found if owner != protocol}
        self.numbers = {name: each for name, each in self.numbers.items() if self._is_free(each)}

    def assign(self, names: Collection[str]) -> None:
        """A name keeps its number while it is wanted. With the range used up, it gets none."""
        retiring = set(self.numbers.values())  # their routes are still in the kernel
        self.numbers = {name: number for name, number in self.numbers.items() if name in names}
        unused = (each for each in self.settings.table_range if each not in retiring)
        free = filter(self._is_free, unused)
        for name in names:
            if name not in self.numbers and (number := next(free, None)):
                self.numbers[name] = number

    def rules_for(
        self, devices: Mapping[str, Sequence[str]], with_default: Collection[object]
    ) -> dict[Rule, str]:
        """A default route in a table would capture everything, so it comes after the main table."""
        first = self.settings.rule_priority
        rules = {}
        for name, number in self.numbers.items():
            steps = [(number, True), (MAIN_TABLE, True), (number, False)]
            for device in devices[name]:
                for step, (table, skip) in enumerate(steps if name in with_default else steps[:1]):
                    rules[Rule(first + step, device, table, skip)] = name
        return rules

    def forget_own_traffic(self) -> None:
        """After a crash, the neighbours no longer honour the grants that this table relies on."""
        own = {rule.table for rule in self.rules if rule.device == "lo"} - {MAIN_TABLE}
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
        messages = [objects.delete_rule(rule, self._family, self.settings.protocol) for rule in old]
        for rule, refusal in zip(old, self._kernel.write(messages), strict=True):
            if not refusal or refusal.code == errno.ENOENT:
                self.rules.remove(rule)
        return len(old)

    def add(self, wanted: Collection[Rule]) -> dict[Rule, str]:
        """Return those that the kernel refused."""
        new = sorted(set(wanted) - self.rules)
        messages = [objects.add_rule(rule, self._family, self.settings.protocol) for rule in new]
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
        found = objects.dump_routes(self._kernel, self._family, table=number)
        if any(each.protocol != self.settings.protocol for each in found):
            self._shunned.add(number)
        return number not in self._shunned
