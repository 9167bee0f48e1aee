"""The checks that a PDU must pass, and where it then goes."""

from mdtd.isis.adjacency.circuit import Circuit
from mdtd.isis.adjacency.diagnosis import diagnose
from mdtd.isis.drops import DropError, Reason, mismatch
from mdtd.isis.flooding import Flooder
from mdtd.isis.wire import auth, pdus
from mdtd.isis.wire.ids import format_lsp_id
from mdtd.isis.wire.pdus import HELLOS, Envelope, Frame, Hello, Kind, Lsp

_OTHER_OSI_PROTOCOLS = b"\x81", b"\x82"  # CLNP and ES-IS, which some routers send by default


def receive(circuit: Circuit, flooder: Flooder, frame: Frame) -> None:
    """Whatever the bytes, it raises nothing."""
    if frame.payload.startswith(_OTHER_OSI_PROTOCOLS):
        return
    envelope = None
    try:
        envelope = pdus.unwrap(frame.payload)
        if envelope.kind in HELLOS:
            _receive_hello(circuit, frame.mac, envelope)
        elif envelope.level == circuit.context.level:
            _receive_update(circuit, flooder, frame.mac, envelope)
    except DropError as error:
        sender, kind = (envelope.sender, envelope.kind) if envelope else (None, None)
        circuit.journal.reject(error, frame.mac, sender, kind)


def _receive_hello(circuit: Circuit, mac: int, envelope: Envelope) -> None:
    context, hello = circuit.context, pdus.read(envelope)
    assert isinstance(hello, Hello)
    if hello.sender == context.system_id and mac and mac in context.own_macs.values():
        return  # we have two devices on this LAN
    circuit.expect_hello(hello.holding_time)
    if envelope.level not in (0, context.level):
        if hello.levels & context.level:  # it sends another for our level
            return
        raise mismatch(Reason.LEVEL, "the level", context.level, envelope.level)
    auth.check(circuit.settings.key, context.clock.wall, envelope, "hellos")
    # Many devices take a frame that is too large, but could not send one.
    if hello.padded_to > circuit.room + 1 and not circuit.settings.mtu_ignore:
        raise mismatch(Reason.MTU, "the MTU", circuit.device.mtu, circuit.mtu_of(hello))
    circuit.hear(mac, hello)
    fault = diagnose(circuit, circuit.neighbors[mac]) if mac in circuit.neighbors else None
    if fault and fault.reason is Reason.MTU:
        raise fault
    circuit.journal.accept(mac, envelope.kind)


def _receive_update(circuit: Circuit, flooder: Flooder, mac: int, envelope: Envelope) -> None:
    context, settings = circuit.context, circuit.context.settings
    if not circuit.adjacent_sender(mac):
        raise DropError(Reason.UNKNOWN_NEIGHBOR, "its sender is not adjacent")
    is_lsp = envelope.kind is Kind.LSP
    if settings.check_lsp_key if is_lsp else settings.check_snp_key:
        what = "LSPs" if is_lsp else "sequence numbers PDUs"
        auth.check(settings.key, context.clock.wall, envelope, what)
    pdu = pdus.read(envelope)
    assert not isinstance(pdu, Hello)
    if isinstance(pdu, Lsp):
        flooder.receive_lsp(circuit, pdu)
    else:
        flooder.receive_snp(circuit, pdu)
    if isinstance(pdu, Lsp) and pdu.faulty is not None:  # RFC 8918, section 4
        detail = f"TLV {pdu.faulty} of LSP {format_lsp_id(pdu.id)} is malformed, and is passed over"
        raise DropError(Reason.TLV_MALFORMED, detail)
    circuit.journal.accept(mac, envelope.kind)
