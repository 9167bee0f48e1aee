"""What one circuit has yet to send: LSPs, and the PDUs that list them (section 7.3.15)."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice, takewhile

from mdtd.base.clock import Timer
from mdtd.isis.context import Context
from mdtd.isis.wire import auth, pdus
from mdtd.isis.wire.content import Summary
from mdtd.isis.wire.ids import LAST_LSP_ID
from mdtd.isis.wire.pdus import Kind, Snp

BURST, BURST_GAP = 20, 0.005  # LSPs and seconds, which a peer's socket can take
MENTION_DELAY = 0.1  # to gather acknowledgements, and keep them from delaying the routes
_SUMMARIES_IN_TLV, _TLV_SIZE = 15, 242


class Outbox:
    def __init__(self, context: Context, send: Callable[[bytes], None], acknowledges: bool) -> None:
        """Only a point-to-point link `acknowledges`. On a LAN, the DIS's lists repair losses."""
        self.retransmit_interval = 5
        self.room = 0  # for one PDU
        self.oversized: tuple[int, float] | None = None  # the last LSP that did not fit, and when
        self.acknowledges = acknowledges
        self._context, self._send = context, send
        self._due: dict[int, None] = {}  # these two are the standard's SRM flags
        self._unacknowledged: dict[int, float] = {}  # with the time of sending, oldest first
        self._mentions: dict[int, Summary] = {}  # its SSN flags
        self._send_timer = Timer(context.clock, self._send_lsps)
        self._retransmit_timer = Timer(context.clock, self._retransmit)
        self._mention_timer = Timer(context.clock, self._send_mentions)

    def __len__(self) -> int:
        return len(self._due) + len(self._unacknowledged)

    def flood(self, lsp_id: int) -> None:
        self._unacknowledged.pop(lsp_id, None)
        self._mentions.pop(lsp_id, None)
        self._due[lsp_id] = None
        if not self._send_timer.running:
            self._send_timer.start(0)

    def settle(self, lsp_id: int) -> None:
        """The neighbours need no copy from us."""
        self._due.pop(lsp_id, None)
        self._unacknowledged.pop(lsp_id, None)

    def mention(self, summary: Summary) -> None:
        """Say which version we have. That acknowledges the same one, and asks for a newer."""
        self.settle(summary.id)
        self._mentions[summary.id] = summary
        self._mention_timer.start_within(MENTION_DELAY)

    def owe_everything(self) -> None:
        """To a new neighbour. Its own list will spare us most of that before the time is up."""
        now = self._context.clock.now
        self._unacknowledged = dict.fromkeys(self._context.database.entries, now)
        self._retransmit_timer.start_within(self.retransmit_interval)

    def clear(self) -> None:
        self._due, self._unacknowledged, self._mentions = {}, {}, {}

    def list_everything(self) -> None:
        """In complete sequence numbers PDUs, whose spans leave no gap."""
        now, first = self._context.clock.now, 0
        entries = self._context.database.between(0, LAST_LSP_ID)
        batches = self._batches([each.summary(now) for each in entries]) or [()]
        for batch in batches:
            last = LAST_LSP_ID if batch is batches[-1] else batch[-1].id
            self._send_snp(batch, (first, last))
            first = last + 1

    def _send_lsps(self) -> None:
        now, entries = self._context.clock.now, self._context.database.entries
        for lsp_id in [*islice(self._due, BURST)]:
            del self._due[lsp_id]
            if not (entry := entries.get(lsp_id)):
                continue
            if len(entry.lsp.data) > self.room:
                self.oversized = lsp_id, now
                continue
            self._send(entry.lsp.encode(entry.lifetime(now)))
            if self.acknowledges:
                self._unacknowledged[lsp_id] = now
                self._retransmit_timer.start_within(self.retransmit_interval)
        if self._due:
            self._send_timer.start(BURST_GAP)

    def _retransmit(self) -> None:
        since = self._context.clock.now - self.retransmit_interval
        for lsp_id, _ in [*takewhile(lambda e: e[1] <= since + 0.01, self._unacknowledged.items())]:
            self.flood(lsp_id)
        if self._unacknowledged:
            self._retransmit_timer.start(next(iter(self._unacknowledged.values())) - since)

    def _send_mentions(self) -> None:
        mentions, self._mentions = self._mentions, {}
        for batch in self._batches(sorted(mentions.values())):
            self._send_snp(batch, None)

    def _batches(self, summaries: Sequence[Summary]) -> list[tuple[Summary, ...]]:
        settings = self._context.settings
        room = min(self.room, settings.lsp_mtu) - pdus.header_size(Kind.CSNP)
        size = max(1, (room - auth.overhead(settings.key)) // _TLV_SIZE * _SUMMARIES_IN_TLV)
        return [tuple(summaries[at : at + size]) for at in range(0, len(summaries), size)]

    def _send_snp(self, summaries: tuple[Summary, ...], span: tuple[int, int] | None) -> None:
        context = self._context
        snp = Snp(context.system_id, summaries, span)
        self._send(context.signed(partial(pdus.encode_snp, snp, context.level)))
