"""IDs, as integers.

A *node* is a system ID and one more byte, which is zero for the router itself and else numbers one
of its LANs. An LSP's ID is a node and the number of a fragment.
"""

import zlib

from mdtd.config.isis import format_system_id

LAST_LSP_ID = (1 << 64) - 1


def node_of(system_id: int, lan: int = 0) -> int:
    return system_id << 8 | lan


def is_lan(node: int) -> bool:
    return bool(node & 0xFF)


def format_node(node: int, hostname: str | None = None) -> str:
    return f"{hostname or format_system_id(node >> 8)}.{node & 0xFF:02x}"


def format_lsp_id(lsp_id: int, hostname: str | None = None) -> str:
    return f"{format_node(lsp_id >> 8, hostname)}-{lsp_id & 0xFF:02x}"


def format_mac(mac: int) -> str:
    return mac.to_bytes(6).hex(":")


def short_id(system_id: int) -> int:
    """For DT(p), which has 32 bits. System IDs that share their first two bytes never collide."""
    return zlib.crc32(system_id.to_bytes(6))
