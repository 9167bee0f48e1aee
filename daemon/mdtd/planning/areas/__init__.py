"""Studying a network of several areas as a whole. Start at `network.py`.

`formats/areas/` works out each router's claims by OSPF's rules. Here they become next hops, area by
area as in the daemon, and a packet is followed from router to router by its longest match.
"""
