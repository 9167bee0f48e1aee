"""From what the LSAs of an area say to its graph and the winning claim to each prefix."""
