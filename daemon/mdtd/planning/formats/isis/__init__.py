"""IS-IS in captures, saved databases and labs."""
