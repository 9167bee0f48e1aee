"""From LSPs to a graph and the winning claims, for one family. It runs on another thread."""
