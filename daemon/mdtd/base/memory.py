"""Returning free memory to the system."""

import ctypes


def give_back() -> None:
    """glibc keeps what lies free between its blocks. Other C libraries have no such call."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)
