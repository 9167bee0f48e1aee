"""What is particular to OSPF version 3: its packets, its LSAs and what those mean.

Section numbers in this folder refer to RFC 5340.
"""
