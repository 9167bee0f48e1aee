"""Numbers, addresses and IDs, as both daemons write them."""

from ipaddress import ip_address, ip_network

from mdtd.config.values import MAX_WORD
from mdtd.importing.prefixes import Address, Subnet
from mdtd.importing.reading import UnsupportedError
from mdtd.net.family import IPV4, Family, family_in


def number(value: object, lowest: int = 0, highest: int = MAX_WORD) -> int:
    if isinstance(value, str) and value.isascii() and value.isdigit() and len(value) <= 20:
        value = int(value)
    if type(value) is not int or not lowest <= value <= highest:
        raise UnsupportedError(f"it needs a number from {lowest} to {highest}")
    return value


def address(value: object, family: Family = IPV4) -> Address:
    try:
        return ip_address(_text(value, family))
    except ValueError:
        raise UnsupportedError(f"it needs an {family} address") from None


def subnet(value: object, family: Family = IPV4) -> Subnet:
    """Host bits are cleared."""
    try:
        return ip_network(_text(value, family), strict=False)
    except ValueError:
        raise UnsupportedError(f"it needs an {family} prefix") from None


def _text(value: object, family: Family) -> str:
    """Empty unless it has the look of that family."""
    text = str(value)
    return text if family_in(text) is family and "%" not in text else ""


def identifier(value: object) -> int:
    """Of a router or an area: a number or a dotted quad."""
    return int(address(value)) if "." in str(value) else number(value)
