"""What is particular to OSPF version 2: its packets, its LSAs and what those mean."""
