"""Finding neighbours, on point-to-point links and on LANs."""
