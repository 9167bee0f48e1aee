"""The PDUs of IS-IS as bytes."""
