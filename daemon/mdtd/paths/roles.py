"""Flags for the detour finder. They stand apart so that it can import them as C integers."""

# Of a router.
ANNOUNCED, TAKES_PART, DTP = 1, 2, 4
# Of an edge. Only the cheapest of parallel links is climbed. One drained at either end is closed.
DIRECT, CLIMBABLE, DRAINED, CLOSED = 1, 2, 4, 8
