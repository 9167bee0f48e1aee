"""OSPF, with no I/O. Section numbers refer to RFC 2328.

Start at `instance.py`. An instance has areas, an area has ports, a port has interfaces, and an
interface has neighbours. No part refers to the one above it: what they share is in `context.py`
and `adjacency/channel.py`. All of that serves both versions, which differ only behind `version.py`.
"""
