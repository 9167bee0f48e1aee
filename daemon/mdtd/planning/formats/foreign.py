"""Files of kinds that are not read, so that a message can say what they are."""

import re

from mdtd.base.errors import InputError

_AS_CSV = "save the sheet as CSV"
_AS_LINKS = "list the links as CSV, or export them as GraphML"
_UNPACK = "unpack it, and give one file"

_BINARY = (
    (rb"PK\x03\x04.*xl/w", "an Excel workbook", _AS_CSV),
    (rb"PK\x03\x04.{0,99}opendocument\.spreadsheet", "an OpenDocument spreadsheet", _AS_CSV),
    (rb"PK\x03\x04.*(word|visio|ppt)/\w+\.xml", "an Office document", _AS_LINKS),
    (rb"PK(\x03\x04|\x05\x06)", "a zip archive", _UNPACK),
    (rb"\xd0\xcf\x11\xe0", "an Excel or other Office file", _AS_CSV),
    (rb"%PDF-", "a PDF document", _AS_LINKS),
    (rb"\{\\rtf", "an RTF document", "save it as plain text"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|RIFF....WEBP", "a picture", _AS_LINKS),
    (rb".{257}ustar[\0 ][0 ][0\0]", "a tar archive", _UNPACK),
    (rb"BZh[1-9]1AY&SY", "packed with bzip2", "unpack it"),
    (rb"\xfd7zXZ", "packed with xz", "unpack it"),
    (rb"\x28\xb5\x2f\xfd", "packed with zstd", "unpack it"),
    (rb"\x1f\x8b", "gzipped twice", "unpack it"),
    (rb"7z\xbc\xaf|Rar!\x1a", "a 7z or RAR archive", _UNPACK),
    (rb"SQLite format 3\0", "an SQLite database", "export the table as CSV"),
    (rb"\x80[\x02-\x05]", "a Python pickle", _AS_LINKS),
)
_TEXT = (
    (r"\A(strict\s+)?(di)?graph\b[^\n{]*\s*\{", "a Graphviz file", _AS_LINKS),
    (r"\A(graph|flowchart) +(TD|TB|BT|LR|RL)\b", "a Mermaid diagram", _AS_LINKS),
    (r"\A\S+ \S+ \{('|\}$)", "a networkx edge list with attributes", _AS_LINKS),
    (r"\A\*([Vv]ertices|[Nn]etwork)\b", "a Pajek file", _AS_LINKS),
    (
        r"^(router (ospf6?|isis)\b|protocol \w+.*\{|frr version |\[\[interface|router_id *=)",
        "a router's config",
        "give a topology, a lab or a saved link-state database",
    ),
    (
        r"\A(---\s|[\w-]+:(\s*\n\s*(- |[\w-]+:\s)| +[\[{]| .*\n[\w-]+:\s))",
        "YAML, but no containerlab file, which has the key 'topology'",
        _AS_LINKS,
    ),
)
_XML = {
    "html": ("a web page", "download the raw file"),
    "svg": ("a picture", _AS_LINKS),
    "gexf": ("a GEXF file", _AS_LINKS),
    "mxfile": ("a draw.io diagram", _AS_LINKS),
    "workbook": ("an Excel workbook", _AS_CSV),
}


def refuse_binary(name: str, data: bytes) -> None:
    for mark, kind, advice in _BINARY:
        if re.match(mark, data, re.DOTALL):
            raise InputError(f"{name}: is {kind}; {advice}")


def refuse_text(name: str, head: str) -> None:
    """These marks are only hints, so ask after the text has failed as a table."""
    for mark, kind, advice in _TEXT:
        if re.search(mark, head, re.MULTILINE):
            raise InputError(f"{name}: is {kind}; {advice}")


def xml_fault(name: str, root: str) -> InputError:
    unknown = f"XML of the kind <{root[:40]}>", "only GraphML and SNDlib's networks are read"
    kind, advice = _XML.get(root.lower(), unknown)
    return InputError(f"{name}: is {kind}; {advice}")
