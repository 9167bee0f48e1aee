"""The driver of OSPF, which is our link-state source."""
