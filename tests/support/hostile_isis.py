"""Arbitrary bytes for IS-IS and its decoders. The fuzzer and the tests share this."""

from contextlib import suppress

from mdtd.config import Key
from mdtd.isis.drops import DropError
from mdtd.isis.wire import auth, pdus, writing
from mdtd.isis.wire.content import Tlv
from mdtd.isis.wire.pdus import Frame, Hello, Kind, Snp
from mdtd.net.family import IPV4, IPV6
from tests.support.isis import line

_KEYS = [Key(algorithm="hmac-sha1", secret="s"), Key(id=2, algorithm="md5", secret="s")]
_TYPES = [*Tlv]


def as_tlvs(data):
    """With sound frames and known types, so that the values are really read."""
    pieces = (each for each in data.split(b"\xfd")[:12] if each)
    return b"".join(writing.tlv(_TYPES[each[0] % len(_TYPES)], each[1:256]) for each in pieces)


def as_pdu(data):
    """From r1, with a valid length and checksum, and IDs that are likely to mean something."""
    kind, system, lan, fragment, sequence, flags = data[:6].ljust(6, b"\0")
    tlvs, kind = as_tlvs(data[6:]), [*Kind, Kind.LSP, Kind.LSP, Kind.LSP][kind % 8]
    if kind is Kind.LSP:
        lsp_id = (1 + system % 4) << 16 | (lan % 3 == 2) << 8 | fragment % 2
        number = 0xFFFFFFFF if sequence == 255 else sequence + 1
        unsummed = pdus.encode_lsp(2, lsp_id, number, flags, tlvs)
        return pdus.complete_lsp(unsummed, 0 if lan > 240 else 1 + lan).data
    if kind in pdus.HELLOS:
        priority = sequence if kind is Kind.LAN_HELLO else None
        hello = Hello(1 + flags % 3, 1 + system % 4, 1 + lan, pdus.Content(), priority, fragment)
        return pdus.encode_hello(hello, 2, tlvs)
    span = (system << 16, lan << 16) if kind is Kind.CSNP else None
    return pdus.encode_snp(Snp(1, (), span), 2, tlvs)


def decode_isis(data):
    """The decoders alone. They may only raise DropError, and what they accept must round-trip."""
    for payload in (data, as_pdu(data)):
        with suppress(DropError):
            envelope = pdus.unwrap(payload)
            with suppress(DropError):
                auth.check(_KEYS, 0, envelope, "all")
            pdu = pdus.read(envelope)
            if isinstance(pdu, pdus.Lsp):
                again = pdus.encode_lsp(
                    2, 0, 1, 0, writing.encode(pdus.Content(offers=pdu.content.offers[:1]))
                )
                assert pdus.complete_lsp(again, 1).content.offers == pdu.content.offers[:1]


def speak_isis(data):
    """The first byte picks the setting; the rest are PDUs. Nothing may raise."""
    mode = data[0] if data else 0
    settings = f"isis.multi_topology = {'true' if mode & 2 else 'false'}\nmultipath.depth = 1"
    network, a, b = line(2, settings, network="broadcast" if mode & 1 else "point-to-point")
    network.start(0.3)
    if mode & 4:
        b.start(resume=True)
    for piece in data[1:].split(b"\xfe\xfe")[:8]:
        raw = piece[:1] == b"\x83"
        b.receive(Frame(2, a.devices[2].mac, piece if raw else as_pdu(piece)))
        b.routes(IPV6 if mode & 2 else IPV4)
        network.run(0.01)
    network.run(1.2)
    source = b.isis.sources[IPV4]
    source.take_bandwidths(source.domain)()
    reports = [each.line() for each in b.reports().database()], b.interface(), b.warnings()
    b.start(resume=True)  # from the hellos that it has saved
    return reports
