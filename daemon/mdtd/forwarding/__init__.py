"""Decisions as kernel tables and routes, and when each may be written. No I/O."""
