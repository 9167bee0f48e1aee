"""Why a circuit or a neighbour does not work, where no rejected PDU tells."""

from collections.abc import Iterator

from mdtd.isis.adjacency.circuit import Circuit
from mdtd.isis.adjacency.neighbor import Neighbor, link_addresses
from mdtd.isis.drops import DropError, Reason, mismatch
from mdtd.isis.wire.content import State
from mdtd.isis.wire.ids import format_lsp_id

MEMORY = 60  # seconds


def diagnose(circuit: Circuit, neighbor: Neighbor) -> DropError | None:
    """A handshake takes no time, so a neighbour that is still in it does not take our hellos."""
    hello, waited = neighbor.hello, circuit.context.clock.now - neighbor.since
    if fault := circuit.lack_of_family(hello):
        return fault
    if neighbor.state is State.UP or waited < min(circuit.settings.hello_interval, 2):
        return None
    if 0 < hello.padded_to < circuit.room - 1 and not circuit.settings.mtu_ignore:
        return mismatch(Reason.MTU, "the MTU", circuit.device.mtu, circuit.mtu_of(hello))
    return DropError(Reason.ONE_WAY, "it does not take our hellos; compare the keys and the MTUs")


def local_problems(circuit: Circuit) -> Iterator[str]:
    context, device, now = circuit.context, circuit.device, circuit.context.clock.now
    if not any(link_addresses(device, each) for each in context.families):
        yield f"the device has no {' or '.join(each.name for each in context.families)} address"
    elif circuit.silence:
        yield circuit.silence
    if (oversized := circuit.outbox.oversized) and oversized[1] > now - MEMORY:
        name = format_lsp_id(oversized[0], context.name_of(oversized[0] >> 16))
        yield f"the LSP {name!a} does not fit the MTU; lower lsp_mtu on the router that sends it"
    for family in context.families:
        for each in circuit.unaddressed(family):
            yield (
                f"{context.name_of(each.system_id)!a} routes {family.name}, but one end of this "
                "link has no address for it; add one, or its traffic may loop"
            )
    if circuit.misfit:
        yield circuit.misfit
