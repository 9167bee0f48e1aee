"""The bits in a survey's bytes."""

# Of a hop toward a destination:
SHORTEST = 1
VALID = 2  # by mDT and the safety rules
BACKUP = 4  # the loop-free alternate that the router would take

# Of a router and a destination:
REACHED = 1
ROUTED = 2  # through a next hop
PROTECTED = 4  # by valid hops on two interfaces, or by an alternate
SECOND_PATH = 8  # there are paths over two interfaces, loop-free or not
NEWLY_SPLIT = 16  # against ECMP
NEWLY_PROTECTED = 32
