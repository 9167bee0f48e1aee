"""IS-IS for IP, at one level. Section numbers are those of ISO/IEC 10589, unless an RFC is named.

It does no I/O and never reads a clock. `instance.py` is the way in.
"""
