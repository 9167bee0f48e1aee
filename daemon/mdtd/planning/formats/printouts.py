"""What routers have printed on a terminal."""

import re

from mdtd.planning.formats import dumps
from mdtd.planning.formats.documents import document_at
from mdtd.planning.formats.isis import isisd
from mdtd.planning.formats.lsdb import Collection

_JSON_START = re.compile(r'^\{(?=\s*["}])', re.MULTILINE)


def is_printout(text: str) -> bool:
    return isisd.is_text(text)


def read_printout(name: str, text: str) -> Collection:
    """FRR's text for IS-IS, with any databases in JSON before, between or after its parts."""
    documents, rest, at = [], [], 0
    while start := _JSON_START.search(text, at):
        rest.append(text[at : start.start()])
        document, at = document_at(name, text, start.start())
        documents.append(document)
        rest.append("\n" * text.count("\n", start.start(), at))  # so that lines keep their numbers
    return dumps.read_dumps(name, documents, text="".join(rest) + text[at:])
