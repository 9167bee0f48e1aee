"""The commands of the status socket."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import NoReturn

from mdtd.base.errors import MdtdError
from mdtd.control import replies
from mdtd.control.messages import Action, Listing, Query, Request
from mdtd.control.reports import dtp, load, routes, totals
from mdtd.control.subject import Subject, by_protocol
from mdtd.net.family import family_in
from mdtd.net.identifiers import dotted, parse_area

Rows = Callable[[Subject, str | None], Iterable[replies.Row]]


def queries(look: Callable[[], Sequence[Subject]]) -> dict[str, Query]:
    """Rows are sent bit by bit, so those that come from live state are listed first."""

    def asked(request: Request) -> tuple[Sequence[Subject], str | None]:
        subjects = [each for each in look() if request.protocol in (None, each.config.protocol)]
        if not subjects:
            raise MdtdError(f"no [[interface]] has {request.protocol} in its protocols")
        return (subjects, None) if request.area is None else _in_area(subjects, request.area)

    def listing(rows: Rows) -> Query:
        return lambda request: Listing(request.command, _gather(*asked(request), rows))

    def per_protocol(rows: Rows) -> Query:
        def query(request: Request) -> Listing:
            subjects, area = asked(request)
            return Listing(request.command, _gather(by_protocol(subjects), area, rows))

        return query

    def neighbors(subject: Subject, _: str | None) -> list[replies.Neighbor]:
        sessions = {ends: e for each in look() for ends, e in each.bfd.sessions.items()}
        return [*subject.source.neighbors(sessions)]

    def matching_routes(request: Request) -> Listing:
        (subjects, area), wanted = asked(request), request.prefix
        if wanted is not None:
            same = [each for each in subjects if each.config.family is family_in(wanted)]
            longest = partial(routes.matched_length, wanted)
            subjects = [max(same or subjects[:1], key=lambda each: longest(each.pipeline.outcomes))]

        def rows(subject: Subject, area: str | None) -> Iterator[replies.Route]:
            return routes.routes(
                [e.outcome for e in subject.domains if area in (None, e.area)], wanted
            )

        return Listing("routes", _gather(subjects, area, rows))

    def splits(request: Request) -> Listing:
        subjects, area = asked(request)
        rows = _gather(subjects, area, lambda each, _: load.splits(each))
        return Listing("splits", rows, load.summary(subjects[0]))

    return {
        "status": lambda request: totals.status(*asked(request)),
        "interfaces": per_protocol(lambda each, _: [*each.source.interfaces()]),
        "neighbors": per_protocol(neighbors),
        "database": per_protocol(lambda each, area: each.source.database(area)),
        "validation": listing(lambda each, _: [*dtp.sessions(each)]),
        "routes": matching_routes,
        "load": splits,
    }


def _in_area(subjects: Sequence[Subject], given: str | int) -> tuple[Sequence[Subject], str]:
    known = any(e.area == given for each in subjects for e in each.domains)
    area = str(given) if known else dotted(parse_area(str(given)))
    found = [each for each in subjects if any(e.area == area for e in each.domains)]
    if not found:
        ours = dict.fromkeys(e.area for each in subjects for e in each.domains)
        raise MdtdError(f"this router is not in area {area}, only in {', '.join(ours)}")
    return found, area


def _gather(subjects: Iterable[Subject], area: str | None, rows: Rows) -> Iterator[replies.Row]:
    found = chain(*[_labelled(each.config.protocol, rows(each, area)) for each in subjects])
    return (row for row in found if area is None or row.area in (None, area))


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
