"""Addresses, prefixes and devices, of either address family."""
