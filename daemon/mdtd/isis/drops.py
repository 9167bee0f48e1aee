"""Why a PDU is rejected."""

from enum import StrEnum


class Reason(StrEnum):
    MALFORMED = "malformed"
    VERSION = "version"
    CHECKSUM = "checksum"
    TLV_MALFORMED = "tlv-malformed"  # of an LSP, whose other TLVs still count
    ID_LENGTH = "id-length"
    AREA = "area"
    LEVEL = "level"
    FAMILY = "family"
    MTU = "mtu"
    NETWORK_TYPE = "network-type"
    DUPLICATE_SYSTEM_ID = "duplicate-system-id"
    AUTH_TYPE = "auth-type"
    AUTH_KEY = "auth-key"
    AUTH_FAILED = "auth-failed"
    ONE_WAY = "one-way"
    OTHER_NEIGHBOR = "other-neighbor"
    NEIGHBOR_LIMIT = "neighbor-limit"
    UNKNOWN_NEIGHBOR = "unknown-neighbor"
    DATABASE_FULL = "database-full"


HARMLESS = {Reason.UNKNOWN_NEIGHBOR}
"""Normal while an adjacency forms or ends: counted, but no cause for alarm."""


class DropError(Exception):
    def __init__(self, reason: Reason, detail: str) -> None:
        super().__init__(detail)
        self.reason, self.detail = reason, detail


def mismatch(reason: Reason, what: str, ours: object, theirs: object) -> DropError:
    return DropError(reason, f"{what} differs: ours is {ours}, theirs is {theirs}")
