"""The `bfd` section."""

from collections import defaultdict

from mdtd.importing.frr.syntax import Command
from mdtd.importing.reading import Place, Reading, UnsupportedError
from mdtd.importing.router import Bfd
from mdtd.importing.values import number


class BfdProfiles:
    def __init__(self, commands: list[Command], reading: Reading) -> None:
        self._reading = reading
        self._lines: dict[str, list[Command]] = defaultdict(list)
        self._peers: list[Command] = []
        for section in (each for each in commands if each.words == ["bfd"]):
            lines: list[Command] = []
            peer = None
            for line in section.body:
                if line.words[0] == "peer":
                    peer, lines = line, []
                    self._peers.append(peer)
                elif line.words[0] != "profile":
                    lines.append(line)
                # Under a peer, the same word only names the profile to use.
                elif peer is None or line.indent <= peer.indent:
                    peer, lines = None, self._lines[line.words[-1]]

    def timers(self, place: Place, profile: str | None) -> Bfd:
        bfd = Bfd(place, 300, 300, 3)
        if profile is None:
            return bfd
        if profile not in self._lines:
            self._reading.note(place, "the BFD profile is not in this file, so the defaults apply")
        for line in self._lines.get(profile, ()):
            with self._reading.attempt(line.place, line.subject):
                match line.words:
                    case ["receive-interval", interval]:
                        bfd = bfd._replace(receive_ms=number(interval, 10, 60_000))
                    case ["transmit-interval", interval]:
                        bfd = bfd._replace(transmit_ms=number(interval, 10, 60_000))
                    case ["detect-multiplier", multiplier]:
                        bfd = bfd._replace(multiplier=number(multiplier, 1, 255))
                    case [first, *_] if first != "no":
                        raise UnsupportedError("mdtd's BFD has no such setting")
        return bfd

    def note_peers(self, protocols: str) -> None:
        for peer in self._peers:
            reason = f"mdtd runs BFD only with {protocols} neighbours, at their interface's timers"
            self._reading.leave_out(peer.place, f"BFD's {peer.subject}", reason)
