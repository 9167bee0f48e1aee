"""The interface states (section 9.1) and the neighbour state machine (section 10.3)."""

from collections.abc import Sequence
from enum import IntEnum, StrEnum
from typing import NamedTuple

from mdtd.net.devices import Address, Device


class Role(StrEnum):
    DOWN = "Down"
    PASSIVE = "Passive"
    STANDBY = "Standby"  # another interface of ours speaks on this link
    POINT_TO_POINT = "Point-to-point"
    WAITING = "Waiting"
    DR_OTHER = "DROther"
    BACKUP = "Backup"
    DR = "DR"


class State(IntEnum):
    DOWN = 0
    INIT = 1
    TWO_WAY = 2
    EXSTART = 3
    EXCHANGE = 4
    LOADING = 5
    FULL = 6

    def __str__(self) -> str:
        return ("Down", "Init", "2-Way", "ExStart", "Exchange", "Loading", "Full")[self]


class Event(StrEnum):
    HELLO_RECEIVED = "HelloReceived"
    TWO_WAY_RECEIVED = "2-WayReceived"
    ONE_WAY_RECEIVED = "1-WayReceived"
    ADJACENCY_WANTED = "AdjOK"
    ADJACENCY_UNWANTED = "AdjNotOK"
    NEGOTIATION_DONE = "NegotiationDone"
    EXCHANGE_DONE = "ExchangeDone"
    LOADING_DONE = "LoadingDone"
    SEQUENCE_MISMATCH = "SeqNumberMismatch"
    BAD_REQUEST = "BadLSReq"
    INACTIVITY = "InactivityTimer"
    KILL = "KillNbr"
    BFD_DOWN = "BFDDown"


# Each event applies from a lowest to a highest state, and leads to a new one. Where the RFC makes
# the new state conditional, a second event follows at once: AdjOK in 2-Way, LoadingDone in Loading.
_TRANSITIONS = {
    Event.HELLO_RECEIVED: (State.DOWN, State.DOWN, State.INIT),
    Event.TWO_WAY_RECEIVED: (State.INIT, State.INIT, State.TWO_WAY),
    Event.ONE_WAY_RECEIVED: (State.TWO_WAY, State.FULL, State.INIT),
    Event.ADJACENCY_WANTED: (State.TWO_WAY, State.TWO_WAY, State.EXSTART),
    Event.ADJACENCY_UNWANTED: (State.EXSTART, State.FULL, State.TWO_WAY),
    Event.NEGOTIATION_DONE: (State.EXSTART, State.EXSTART, State.EXCHANGE),
    Event.EXCHANGE_DONE: (State.EXCHANGE, State.EXCHANGE, State.LOADING),
    Event.LOADING_DONE: (State.LOADING, State.LOADING, State.FULL),
    Event.SEQUENCE_MISMATCH: (State.EXCHANGE, State.FULL, State.EXSTART),
    Event.BAD_REQUEST: (State.EXCHANGE, State.FULL, State.EXSTART),
    Event.INACTIVITY: (State.INIT, State.FULL, State.DOWN),
    Event.KILL: (State.INIT, State.FULL, State.DOWN),
    Event.BFD_DOWN: (State.INIT, State.FULL, State.DOWN),
}


def next_state(state: State, event: Event) -> State:
    lowest, highest, new = _TRANSITIONS[event]
    return new if lowest <= state <= highest else state


class Peer(NamedTuple):
    """A neighbour at one moment."""

    router_id: int
    address: int
    interface_id: int = 0  # only OSPFv3 has them


class InterfaceState(NamedTuple):
    """An interface at one moment: all that our LSAs say about it."""

    device: Device
    address: Address
    role: Role
    cost: int
    dr: int  # as hellos name it
    adjacent: Sequence[Peer]
    """The neighbours that our LSAs list. On a LAN, OSPFv2 may have a router ID several times."""
    multipoint: bool = False
    priority: int = 0
    heard: Sequence[Peer] = ()  # those in 2-Way and beyond
