"""OSPF in several areas, worked out by the daemon's own readers and rules for summaries.

`recorded.py` fills a `Model` from LSAs, and `configured.py` fills one from a lab's configs.
`rules.py` offers it to the commands, and `settling.py` lets its border routers converge.
"""
