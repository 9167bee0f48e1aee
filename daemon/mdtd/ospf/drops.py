"""Why a packet or an LSA is rejected."""

from enum import StrEnum


class Reason(StrEnum):
    MALFORMED = "malformed"
    VERSION = "version"
    CHECKSUM = "checksum"
    DESTINATION = "destination"
    SUBNET = "subnet"
    INSTANCE = "instance"
    FAMILY = "family"
    AREA = "area"
    AREA_TYPE = "area-type"
    DUPLICATE_ROUTER_ID = "duplicate-router-id"
    AUTH_TYPE = "auth-type"
    AUTH_KEY = "auth-key"
    AUTH_FAILED = "auth-failed"
    AUTH_REPLAY = "auth-replay"
    HELLO_INTERVAL = "hello-interval"
    DEAD_INTERVAL = "dead-interval"
    MASK = "mask"
    MTU = "mtu"
    NETWORK_TYPE = "network-type"
    NEIGHBOR_LIMIT = "neighbor-limit"
    UNKNOWN_NEIGHBOR = "unknown-neighbor"
    NEIGHBOR_STATE = "neighbor-state"
    EXCHANGE = "exchange"
    LSA_MALFORMED = "lsa-malformed"
    LSA_CHECKSUM = "lsa-checksum"
    LSA_TYPE = "lsa-type"
    DATABASE_FULL = "database-full"


HARMLESS = {Reason.UNKNOWN_NEIGHBOR, Reason.NEIGHBOR_STATE}
"""Normal while an adjacency forms or ends: counted, but no cause for alarm."""


class DropError(Exception):
    def __init__(self, reason: Reason, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason
        self.detail = detail


def must_match(reason: Reason, what: str, ours: object, theirs: object) -> None:
    if ours != theirs:
        raise DropError(reason, f"{what} differs: ours is {ours}, theirs is {theirs}")
