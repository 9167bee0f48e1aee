"""What the packets and LSAs of both versions have in common."""
