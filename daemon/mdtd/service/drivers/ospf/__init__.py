"""The driver of OSPF."""
