"""Traffic on a topology: the simulator, the bounds on it, and explicit paths."""
