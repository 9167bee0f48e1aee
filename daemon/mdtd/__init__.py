"""A multipath OSPF and IS-IS routing daemon. `mdtd.api` is its public Python API."""

__version__ = "0.1.0"
