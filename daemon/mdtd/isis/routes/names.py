"""The names of nodes. All routers with one database agree on them, as DT(p) needs."""

import re
from collections import defaultdict
from sys import intern

from mdtd.base.text import printable
from mdtd.config.isis import format_system_id
from mdtd.isis.wire.ids import format_node, is_lan

_MISTAKABLE = re.compile(r".*[/ ].*|[0-9a-f]{4}\.[0-9a-f]{4}\.[0-9a-f]{4}")


class Names:
    """A router goes by its host name (RFC 5301), and by its system ID too if that is in doubt."""

    def __init__(self) -> None:
        self._hostnames: dict[int, str] = {}
        self._holders: dict[str, set[int]] = defaultdict(set)

    def of(self, node: int) -> str:
        system_id = node >> 8
        name = self._hostnames.get(system_id)
        if name is None:
            name = format_system_id(system_id)
        elif len(self._holders.get(name, ())) > 1 or _MISTAKABLE.fullmatch(name):
            name = f"{name}/{format_system_id(system_id)}"
        return intern(f"lan {format_node(node, name)}" if is_lan(node) else name)

    def assign(self, system_id: int, hostname: str | None) -> set[int]:
        """Return the system IDs whose names may have changed."""
        old, new = self._hostnames.get(system_id), hostname and printable(hostname)
        if old == new:
            return set()
        renamed = {system_id}
        if old:
            del self._hostnames[system_id]
            self._holders[old].remove(system_id)
            renamed |= self._holders[old] if len(self._holders[old]) == 1 else set()
            if not self._holders[old]:
                del self._holders[old]
        if new:
            renamed |= self._holders[new] if len(self._holders[new]) == 1 else set()
            self._hostnames[system_id] = new
            self._holders[new].add(system_id)
        return renamed
