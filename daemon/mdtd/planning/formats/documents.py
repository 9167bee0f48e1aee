"""JSON and XML documents, within limits that keep later code from running out of stack."""

import json
import re
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from mdtd.base.errors import InputError
from mdtd.planning.formats import foreign

MAX_DEPTH = 100
MAX_ELEMENTS = 2_000_000

_BLANK = re.compile(r"\s*")


def too_deep(name: str) -> InputError:
    return InputError(f"{name}: is nested deeper than the limit of {MAX_DEPTH} levels")


def is_json(head: str) -> bool:
    """Also with a comment above it, which the parser then names as the fault."""
    return bool(re.match(r"""(/[/*].*\s*)*+(\{\s*["'}]|\[\s*[\[{\]"])""", head))


def documents_in(name: str, text: str) -> list[Any]:
    """There may be several: of several commands of FRR, or of several routers."""
    documents, at = [], 0
    while (gap := _BLANK.match(text, at)) and gap.end() < len(text):
        document, at = document_at(name, text, gap.end())
        documents.append(document)
    return documents


def document_at(name: str, text: str, start: int) -> tuple[Any, int]:
    """With where it ends."""
    try:
        document, end = json.JSONDecoder().raw_decode(text, start)
    except json.JSONDecodeError as error:
        raise InputError(f"{name}:{error.lineno}: is not valid JSON: {error.msg}") from None
    except RecursionError:
        raise too_deep(name) from None
    except ValueError as error:
        raise InputError(f"{name}: is not valid JSON: {error}") from None
    level = [document]
    for _ in range(MAX_DEPTH):
        inside = (
            e.values() if isinstance(e, dict) else e for e in level if type(e) in (dict, list)
        )
        if not (level := [each for values in inside for each in values]):
            return document, end
    raise too_deep(name)


def is_xml(head: str) -> bool:
    """A router of an edge list may be called <a>, so a bare tag has to be followed by another."""
    return bool(re.match(r"<(\?xml|!|graphml|[\w:]+(\s+[\w:]+\s*=|/?>(\s*\n\s*)?<))", head))


def xml_root(name: str, text: str, *kinds: str) -> Element:
    """Of a document whose root has one of these tags."""
    builder, parser = TreeBuilder(), expat.ParserCreate(namespace_separator="}")
    depth = count = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth, count
        depth, count, local = depth + 1, count + 1, tag.rpartition("}")[2]
        if count == 1 and local not in kinds:
            raise foreign.xml_fault(name, local)
        if depth > MAX_DEPTH:
            raise too_deep(name)
        if count > MAX_ELEMENTS:
            raise InputError(f"{name}: has more than the limit of {MAX_ELEMENTS:,} XML elements")
        builder.start(_tag(tag), {_tag(key): value for key, value in attributes.items()})

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(_tag(tag))

    def entity(*_: object) -> None:
        raise InputError(f"{name}: defines XML entities, which a map does not need; remove them")

    if re.match(r"\s*<!doctype html", text, re.IGNORECASE):  # which need not be valid XML
        raise foreign.xml_fault(name, "html")
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.EntityDeclHandler = builder.data, entity
    body = text.lstrip()
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        line = error.lineno + text.count("\n", 0, len(text) - len(body))
        cause = expat.ErrorString(error.code)
        raise InputError(f"{name}:{line}: is not valid XML: {cause}") from None
    return builder.close()


def _tag(expanded: str) -> str:
    """ElementTree's form of a name in a namespace."""
    return "{" + expanded if "}" in expanded else expanded
