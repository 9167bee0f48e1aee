"""What a daemon leaves to its successor, as JSON.

The neighbours keep theirs while we are away, if only our first hello still lists them. So a restart
needs no help from them, and works with routers that lack RFC 8706.
"""

from contextlib import suppress
from typing import Literal

from pydantic import BaseModel, Field

from mdtd.isis.adjacency.circuit import Circuit
from mdtd.isis.adjacency.lan import Lan
from mdtd.isis.adjacency.port import Ports
from mdtd.isis.context import Context
from mdtd.isis.drops import DropError
from mdtd.isis.wire import pdus
from mdtd.isis.wire.content import Tlv
from mdtd.isis.wire.writing import tlv


class SavedNeighbor(BaseModel):
    mac: int = Field(ge=0, lt=1 << 48)
    hello: str  # its last, in hexadecimal, and without padding or key


class SavedCircuit(BaseModel):
    mac: int
    lan_number: int = Field(ge=0, le=255)
    neighbors: list[SavedNeighbor]

    def restore(self, circuit: Circuit) -> None:
        """As far as it still fits the device and the config."""
        for each in self.neighbors if self.mac == circuit.device.mac else ():
            with suppress(DropError, ValueError):
                hello = pdus.read(pdus.unwrap(bytes.fromhex(each.hello)))
                if isinstance(hello, pdus.Hello):
                    circuit.recall(each.mac, hello)


class SavedLsp(BaseModel):
    """One of ours. If all routers restart at once, no other has a copy."""

    number: int = Field(ge=0, le=0xFFFF)  # the end of its ID
    sequence: int = Field(ge=1, le=0xFFFFFFFF)
    flags: int = Field(ge=0, le=0xFF)
    tlvs: str = Field(max_length=20_000)  # in hexadecimal, and without the key

    @classmethod
    def of(cls, lsp: pdus.Lsp) -> "SavedLsp":
        kept = (e for e in pdus.unwrap(lsp.data).tlvs if e[0] != Tlv.AUTHENTICATION)
        tlvs = b"".join(tlv(kind, value) for kind, _, value in kept)
        return cls(number=lsp.id & 0xFFFF, sequence=lsp.sequence, flags=lsp.flags, tlvs=tlvs.hex())

    def restore(self, context: Context) -> pdus.Lsp | None:
        lsp_id = context.system_id << 16 | self.number
        with suppress(DropError, ValueError):
            return context.own_lsp(lsp_id, self.sequence, self.flags, bytes.fromhex(self.tlvs))
        return None


class Memory(BaseModel):
    version: Literal[1] = 1
    system_id: int
    level: int
    circuits: dict[int, SavedCircuit]  # by ifindex
    lsps: list[SavedLsp] = []  # only for a planned restart

    @classmethod
    def of(cls, context: Context, ports: Ports) -> "Memory":
        circuits = {e.device.ifindex: _saved(e) for e in ports.circuits() if e.up}
        own = context.database.of_system(context.system_id) if context.silent else ()
        lsps = [*map(SavedLsp.of, own)]
        return cls(system_id=context.system_id, level=context.level, circuits=circuits, lsps=lsps)


def _saved(circuit: Circuit) -> SavedCircuit:
    level = circuit.context.level
    return SavedCircuit(
        mac=circuit.device.mac,
        lan_number=circuit.number if isinstance(circuit, Lan) else 0,
        neighbors=[
            SavedNeighbor(
                mac=e.mac, hello=pdus.encode_hello(e.hello._replace(padded_to=0), level).hex()
            )
            for e in circuit.up
        ],
    )
