"""DT(p): proving further next hops loop-free with the neighbours. No I/O.

From Mérindol, Pansiot and Cateloin, "Improving Load Balancing with Multipath Routing" (2008).
docs/dtp.md specifies the protocol.
"""
