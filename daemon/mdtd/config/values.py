"""Addresses, prefixes and protocol names, as the config writes them."""

from typing import Annotated

from pydantic import BeforeValidator, Field, PlainValidator

from mdtd.base.text import suggest
from mdtd.net.family import family_of, parse_address
from mdtd.net.identifiers import MAX_ID, parse_dotted
from mdtd.net.prefix import Prefix
from mdtd.net.routes import PROTOCOLS

MAX_WORD = 0xFFFFFFFF  # the most that a field of four bytes holds
MAX_METRIC = 0xFFFFFE  # of a route that is advertised; one more means that it is unreachable


def dotted_quad(value: object) -> int:
    try:
        return parse_dotted(value if isinstance(value, str) else "")
    except (OSError, ValueError):
        raise ValueError('must be four numbers with dots, in quotes, such as "10.0.0.1"') from None


def _area_id(value: object) -> object:
    return dotted_quad(value) if isinstance(value, str) else value


def _host_address(value: object) -> int:
    try:
        address = parse_address(value if isinstance(value, str) else "")
    except (OSError, ValueError):
        raise ValueError('must be an address in quotes, such as "10.0.0.1"') from None
    if address == family_of(address).zero or not Prefix.host(address).routable:
        raise ValueError(f"{value} cannot be the address of a router")
    return address


def _subnet(value: object) -> Prefix:
    if not isinstance(value, str):
        raise ValueError('must be a prefix in quotes, such as "10.0.0.0/8"')
    return Prefix.from_user(value)


def _protocol(value: object) -> int:
    if isinstance(value, str) and value not in PROTOCOLS:
        raise ValueError(f"unknown protocol; give its number, or {suggest(value, PROTOCOLS)}")
    number = PROTOCOLS[value] if isinstance(value, str) else value
    if type(number) is not int or not 1 <= number <= 255:
        raise ValueError('must be a name such as "bgp", or a number from 1 to 255')
    return number


AreaId = Annotated[int, Field(ge=0, le=MAX_ID), BeforeValidator(_area_id)]
HostAddress = Annotated[int, PlainValidator(_host_address)]
Subnet = Annotated[Prefix, PlainValidator(_subnet)]
Protocol = Annotated[int, PlainValidator(_protocol)]
