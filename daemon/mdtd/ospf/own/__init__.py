"""Our own LSAs: what they say of routes, and how they are kept in the databases."""
