"""The prefixes of each destination."""

from mdtd.net.prefix import Prefix
from mdtd.topology import Destination


class Members(dict[Destination, tuple[Prefix] | set[Prefix]]):
    """Most have one prefix, and a tuple takes a quarter of a set's memory. None is ever empty."""

    def join(self, destination: Destination, prefix: Prefix) -> None:
        prefixes = self.get(destination)
        if isinstance(prefixes, set):
            prefixes.add(prefix)
        else:
            self[destination] = {*prefixes, prefix} if prefixes else (prefix,)

    def leave(self, destination: Destination, prefix: Prefix) -> None:
        prefixes = self[destination]
        if isinstance(prefixes, set) and len(prefixes) > 1:
            prefixes.remove(prefix)
        else:
            del self[destination]
