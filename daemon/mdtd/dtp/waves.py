"""The query wave: may traffic from some router come back to it through our candidates?"""

from collections import defaultdict
from collections.abc import Callable, Container, Sequence
from functools import partial
from itertools import count

from mdtd.base.clock import Clock, Timer
from mdtd.dtp import wire
from mdtd.dtp.session import Session
from mdtd.dtp.view import View
from mdtd.dtp.wire import Answer, Item, Query, Record, Reply

SKIP, VALID, LOOP = map(int, Answer)

MAX_OPEN_ITEMS = 250_000  # toward one neighbour; further ones count as LOOP
REPLY_TIMEOUT = 5  # seconds without any reply, for each level of the wave
PENALTY = 30

Answered = Callable[[int, bytes], None]
"""Takes the position of the first item, and the answers from there on."""


class Questions:
    """Our open queries to one neighbour. They outlive a session, and wait for the next."""

    def __init__(self, session: Session[Record], clock: Clock) -> None:
        self.session = session
        self.open_items = 0
        self._open: dict[int, tuple[Query, Callable[[bytes], None]]] = {}
        self._ids = count()
        self._deepest = 0
        self._timer = Timer(clock, lambda: session.lapse(deaf_for=PENALTY))

    def ask(self, remaining: int, path: tuple[int, ...], items: list[Item], done: Answered) -> None:
        if not self.session.taking_part or self.open_items + len(items) > MAX_OPEN_ITEMS:
            done(0, bytes([LOOP]) * len(items))
            return
        self.open_items += len(items)
        self._deepest = max(self._deepest, remaining)
        if not self._timer.running:
            self._timer.start(REPLY_TIMEOUT * self._deepest)
        room = self.session.room - wire.RECORD.size - wire.QUERY.size - 4 * len(path)
        step = room // wire.ITEM.size
        for start in range(0, len(items), step):
            query = Query(
                next(self._ids) & 0xFFFFFFFF, remaining, path, items[start : start + step]
            )
            self._open[query.id] = query, partial(done, start)
            if self.session.open:
                self.session.write(query)

    def replied(self, reply: Reply) -> None:
        if reply.id in self._open and len(reply.answers) == len(self._open[reply.id][0].items):
            _, done = self._open.pop(reply.id)
            self.open_items -= len(reply.answers)
            self._timer.stop()
            if self._open:
                self._timer.start(REPLY_TIMEOUT * self._deepest)
            done(reply.answers)

    def ask_again(self) -> None:
        for query, _ in self._open.values():
            self.session.write(query)

    def give_up(self) -> None:
        unanswered = list(self._open.values())
        self.clear()
        for query, done in unanswered:
            done(bytes([LOOP]) * len(query.items))

    def clear(self) -> None:
        self._open.clear()
        self.open_items = self._deepest = 0
        self._timer.stop()


def answer_query(
    view: View,
    query: Query,
    onward: dict[int, Questions],
    overridden: Container[int],
    us: int,
    reply: Callable[[Reply], None],
) -> None:
    """The paper's procedure. `onward` has the hops through which the wave can go on."""
    answers = bytearray(len(query.items))
    positions: dict[int, list[int]] = defaultdict(list)
    open_hops = onward if query.remaining > 1 else {}
    for position, (number, limit) in enumerate(query.items):
        if number in overridden:  # our kernel may send it anywhere
            answers[position] = LOOP
            continue
        answers[position], unknown = _judge(view, number, limit, query.path, open_hops)
        for hop in unknown:
            positions[hop].append(position)
    waiting = sum(map(len, positions.values()))

    def merge(asked: list[int], start: int, theirs: bytes) -> None:
        nonlocal waiting
        for position, answer in zip(asked[start:], theirs, strict=False):
            answers[position] = max(answers[position], answer)
        waiting -= len(theirs)
        if not waiting:
            reply(Reply(query.id, bytes(answers)))

    if not waiting:
        reply(Reply(query.id, bytes(answers)))
    for hop, asked in positions.items():
        items = [query.items[position] for position in asked]
        onward[hop].ask(query.remaining - 1, (*query.path, us), items, partial(merge, asked))


def _judge(
    view: View, number: int, limit: int, path: tuple[int, ...], open_hops: dict[int, Questions]
) -> tuple[int, Sequence[int]]:
    """The answer so far, and the hops that must be asked."""
    candidates = view.candidates[number]
    if candidates is None or not candidates.hops:
        return VALID if candidates and candidates.best <= limit else LOOP, ()
    answer = SKIP
    unknown = []
    for hop, cost in candidates.hops:
        if cost <= limit:  # condition (1): one hop on, the packet is nearer than the asker
            answer = VALID
        elif view.router_ids[hop] == path[0]:
            return LOOP, ()
        elif view.router_ids[hop] in path:
            continue  # a loop that leaves the asker out is for its own routers to rule out
        elif hop in open_hops:
            unknown.append(hop)
        else:
            return LOOP, ()
    return answer, unknown
