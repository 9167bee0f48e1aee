"""PDUs in words, for `mdtd trace`."""

from collections.abc import Iterable

from mdtd.config.isis import format_area, format_system_id
from mdtd.isis.drops import DropError
from mdtd.isis.wire import pdus
from mdtd.isis.wire.content import Tlv
from mdtd.isis.wire.ids import format_lsp_id, format_mac, format_node, short_id
from mdtd.net.identifiers import dotted

MAX_SYSTEMS = 10_000  # that are remembered; the oldest is forgotten
MOST_NAMED = 3

_SECRETS = Tlv.AUTHENTICATION, 133  # the second is that of RFC 1195
_LEVELS = {1: "level 1", 2: "level 2", 3: "levels 1 and 2"}


class Narrator:
    """It learns the host names from the LSPs that it is shown."""

    def __init__(self) -> None:
        self._systems: dict[int, tuple[int, str | None]] = {}  # by short ID: the whole, and a name

    def tell(self, data: bytes) -> tuple[str, bytes]:
        """A summary, and the PDU with its secrets blanked. A damaged one is left empty."""
        try:
            envelope = pdus.unwrap(data)
        except DropError as error:
            return f"IS-IS not decodable: {error.detail}", b""
        blanked = bytearray(envelope.data)
        for kind, start, value in envelope.tlvs:
            if kind in _SECRETS and value:  # its first byte is the type
                blanked[start + 1 : start + len(value)] = bytes(len(value) - 1)
        try:
            pdu = pdus.read(envelope)
        except DropError as error:
            return f"IS-IS not decodable: {error.detail}", b""
        if isinstance(pdu, pdus.Hello):
            text = self._hello(envelope.level or pdu.levels, pdu)
        elif isinstance(pdu, pdus.Lsp):
            text = f"level {envelope.level} {self._lsp(pdu)}"
        else:
            text = f"level {envelope.level} {self._snp(pdu)}"
        return f"IS-IS {text}", bytes(blanked)

    def sender(self, short: int) -> str:
        """Of the 32 bits by which DT(p) and ordered change know a router."""
        return self._name(self._systems[short][0]) if short in self._systems else dotted(short)

    def _hello(self, levels: int, hello: pdus.Hello) -> str:
        self._learn(hello.sender)
        content = hello.content
        areas = " ".join(map(format_area, content.areas)) or "none"
        head = f"{_LEVELS[levels]} from {self._name(hello.sender)}: hello, area {areas}"
        if hello.priority is not None:
            lan = format_node(hello.lan, self._hostname(hello.lan >> 8)) if hello.lan else "unknown"
            heard = " ".join(map(format_mac, content.macs)) or "none"
            return f"{head}, LAN {lan}, neighbours: {heard}"
        if not content.three_way:
            return head
        state, _, neighbor, _ = content.three_way
        return f"{head}, {state}, neighbour: {self._name(neighbor) if neighbor else 'none'}"

    def _lsp(self, lsp: pdus.Lsp) -> str:
        self._learn(lsp.id >> 16, lsp.content.hostname)
        head = f"{self._lsp_name(lsp.id)}, sequence {lsp.sequence:#x}"
        if not lsp.lifetime:
            return f"purge of {head}"
        bits = (pdus.OVERLOADED, ", overloaded"), (pdus.ATTACHED, ", attached")
        flags = "".join(word for bit, word in bits if lsp.flags & bit)
        sizes = f"{len(lsp.content.reaches)} link(s), {len(lsp.content.offers)} prefix(es)"
        fault = "" if lsp.faulty is None else f", TLV {lsp.faulty} is malformed"
        return f"LSP {head}, lifetime {lsp.lifetime}{flags}: {sizes}{fault}"

    def _snp(self, snp: pdus.Snp) -> str:
        kind, lsps = "CSNP" if snp.span else "PSNP", self._some(each.id for each in snp.summaries)
        return f"from {self._name(snp.sender)}: {kind}: {lsps}"

    def _some(self, lsp_ids: Iterable[int]) -> str:
        names = [*map(self._lsp_name, lsp_ids)]
        rest = [f"and {len(names) - MOST_NAMED} more"] if len(names) > MOST_NAMED else []
        return ", ".join(names[:MOST_NAMED] + rest) or "no LSPs"

    def _learn(self, system_id: int, hostname: str | None = None) -> None:
        hostname = hostname or self._hostname(system_id)
        self._systems.pop(short := short_id(system_id), None)
        self._systems[short] = system_id, hostname
        if len(self._systems) > MAX_SYSTEMS:
            del self._systems[next(iter(self._systems))]

    def _hostname(self, system_id: int) -> str | None:
        whole, hostname = self._systems.get(short_id(system_id), (0, None))
        return hostname if whole == system_id else None

    def _name(self, system_id: int) -> str:
        return self._hostname(system_id) or format_system_id(system_id)

    def _lsp_name(self, lsp_id: int) -> str:
        return format_lsp_id(lsp_id, self._hostname(lsp_id >> 16))
