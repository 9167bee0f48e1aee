"""The routes of a router that is in several areas, and what it passes on between them.

Each area has its own reader, from `routes/`. `preference.py` chooses among what they find, and
`table.py` keeps that choice up to date. Start at `reader.py`.
"""
