"""The adjacencies that a daemon leaves to its successor, as JSON.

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


class Memory(BaseModel):
    version: Literal[1] = 1
    system_id: int
    level: int
    circuits: dict[int, SavedCircuit]  # by ifindex

    @classmethod
    def of(cls, context: Context, ports: Ports) -> "Memory":
        circuits = {e.device.ifindex: _saved(e) for e in ports.circuits() if e.up}
        return cls(system_id=context.system_id, level=context.level, circuits=circuits)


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
