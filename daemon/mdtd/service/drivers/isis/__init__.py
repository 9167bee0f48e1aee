"""The driver of IS-IS."""
