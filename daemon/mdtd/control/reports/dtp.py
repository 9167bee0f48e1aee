"""The answer to `show validation`."""

from collections.abc import Iterator

from mdtd.base.text import printable
from mdtd.control import replies
from mdtd.control.subject import Subject
from mdtd.dtp.wire import LEAVING
from mdtd.net.identifiers import dotted


def sessions(subject: Subject) -> Iterator[replies.Validation]:
    talks = ((each.area, each.dtp.validator) for each in subject.domains if each.dtp)
    peers = ((area, e.view, *peer) for area, e in talks for peer in e.peers.items())
    for area, view, name, peer in peers:
        session, heard = peer.session, peer.session.heard
        if heard is None or heard.flags & LEAVING:
            state = "silent"
        elif not session.open:
            state = "other-view"
        elif not session.taking_part:
            state = "one-way"
        else:
            state = "validating" if session.busy or peer.questions.open_items else "up"
        in_graph = view.hops[view.direct[name]].via if name in view.direct else None
        yield replies.Validation(
            area=area,
            router_id=in_graph or dotted(session.link.router_id),
            interface=printable(name),
            state=state,
            depth=heard.depth if heard else None,
            digest=heard.digest.hex() if heard else None,
            granted_to_us=len(peer.grants),
            granted_by_us=len(peer.upstream.promised),
            open_queries=peer.questions.open_items,
            table=subject.pipeline.holdings.tables.get(name),
            sent=dict(session.sent),
            received=dict(session.received),
            drops=dict(session.drops),
        )
