"""Keeping cryptographic sequence numbers rising across a restart.

They follow the clock, but a burst of packets runs ahead of it. So a file holds a number that no
packet has passed yet: decimal digits and a newline.
"""

from contextlib import suppress
from pathlib import Path

from mdtd.config import Config
from mdtd.service.files import save

RESERVE = 4096


class SequenceFile:
    def __init__(self, path: Path) -> None:
        self._path = path
        self.reserved = 0
        with suppress(OSError, ValueError):  # without the file, the clock is the next best start
            self.reserved = max(0, int(path.read_text()))

    @classmethod
    def of(cls, config: Config) -> "SequenceFile":
        """Each protocol has its own."""
        protocol = "" if config.protocol == "ospfv2" else f".{config.protocol}"
        return cls(Path(f"{config.socket}{protocol}.sequence"))

    def cover(self, sequence: int) -> None:
        """Call before sending packets with numbers up to `sequence`."""
        if sequence <= self.reserved:
            return
        self.reserved = sequence + RESERVE
        save(self._path, f"{self.reserved}\n", "the sequence number")
