"""Wording that the notes on a network of several areas share."""

from mdtd.planning.areas.network import Areas
from mdtd.planning.formats.notes import listed


def areas_in(network: Areas) -> str:
    return "areas " + listed(map(network.title, network.types))
