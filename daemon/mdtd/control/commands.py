"""The commands of the status socket."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import NoReturn

from mdtd.base.errors import MdtdError
from mdtd.config.protocols import ROUTED
from mdtd.control import replies
from mdtd.control.messages import Action, Listing, Query, Request
from mdtd.control.reports import dtp, load, routes, totals
from mdtd.control.subject import Subject
from mdtd.net.family import family_in

Rows = Callable[[Subject], Iterable[replies.Row]]


def queries(look: Callable[[], Sequence[Subject]]) -> dict[str, Query]:
    """Rows are sent bit by bit, so those that come from live state are listed first."""

    def asked(request: Request) -> Sequence[Subject]:
        subjects = [each for each in look() if request.protocol in (None, each.config.protocol)]
        if not subjects:
            raise MdtdError(f"no [[interface]] has {request.protocol} in its protocols")
        return subjects

    def listing(rows: Rows) -> Query:
        return lambda request: Listing(request.command, _gather(asked(request), rows))

    def matching_routes(request: Request) -> Listing:
        subjects, wanted = asked(request), request.prefix
        if wanted is not None:
            same = (each for each in subjects if ROUTED[each.config.protocol] is family_in(wanted))
            subjects = [next(same, subjects[0])]
        return Listing(
            "routes", _gather(subjects, lambda e: routes.routes(e.pipeline.outcome, wanted))
        )

    def splits(request: Request) -> Listing:
        subjects = asked(request)
        return Listing("splits", _gather(subjects, load.splits), load.summary(subjects[0]))

    return {
        "status": lambda request: totals.status(asked(request)),
        "interfaces": listing(lambda each: [*each.source.interfaces()]),
        "neighbors": listing(lambda each: [*each.source.neighbors(each.bfd.sessions)]),
        "database": listing(lambda each: each.source.database()),
        "validation": listing(lambda each: [*dtp.sessions(each)]),
        "routes": matching_routes,
        "load": splits,
    }


def _gather(subjects: Iterable[Subject], rows: Rows) -> Iterator[replies.Row]:
    return chain(*[_labelled(each.config.protocol, rows(each)) for each in subjects])


def _labelled(protocol: str, rows: Iterable[replies.Row]) -> Iterator[replies.Row]:
    for row in rows:
        row.protocol = protocol
        yield row


def actions(
    set_drained: Callable[[bool], None], reload: Action, restart: Action
) -> dict[str, Action]:
    """The commands that change something."""

    async def drain(drained: bool) -> replies.Done:
        set_drained(drained)
        return replies.Done(result="drained" if drained else "undrained")

    return {
        "reload": reload,
        "restart": restart,
        "drain": partial(drain, True),
        "undrain": partial(drain, False),
    }


def before_the_start(missing: str, reload: Action) -> tuple[dict[str, Query], dict[str, Action]]:
    """While the daemon waits, only a reload can help."""

    def refuse(*_: object) -> NoReturn:
        raise MdtdError(f"the daemon has not started; it is waiting for {missing}")

    return dict.fromkeys([*queries(refuse), "restart", "drain", "undrain"], refuse), {
        "reload": reload
    }
