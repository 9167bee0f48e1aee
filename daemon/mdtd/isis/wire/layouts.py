"""The numbers and layouts inside TLVs, which reading and writing share."""

import struct

SUMMARY = struct.Struct("!HQIH")  # a lifetime, an LSP ID, a sequence number and a checksum
NARROW_PREFIX = struct.Struct("!B3sII")  # the default metric, three unused ones, address and mask
RATE = struct.Struct("!f")  # bytes a second

NARROW_METRIC, EXTERNAL_METRIC, LEAKED = 0x3F, 0x40, 0x80
IPV4_HAS_SUBS, IPV4_LENGTH = 0x40, 0x3F
IPV6_EXTERNAL, IPV6_HAS_SUBS = 0x40, 0x20
TOPOLOGY_OVERLOADED, TOPOLOGY_ATTACHED, TOPOLOGY_ID = 0x8000, 0x4000, 0x0FFF

# The sub-TLVs of a link (RFC 5305 and RFC 8570).
MAXIMUM, RESIDUAL, AVAILABLE, UTILIZED = 9, 37, 38, 39
# Those of a prefix: its attribute flags (RFC 7794), and the sources that alone it is for.
ATTRIBUTES, EXTERNAL_FLAG = 4, 0x80
SOURCE_PREFIX = 22

# Our own TLVs. docs/protocol.md has their formats.
ABILITIES_MARK, RULES_MARK = b"mdtd\x01", b"mdtd\x02"
RULE = struct.Struct("!BBBBB")  # its place, flags, a prefix length, and the lengths that match
RULE_PERMITS, RULE_IPV6 = 0x01, 0x02
