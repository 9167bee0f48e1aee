"""Candidate next hops and rule (2)."""

from mdtd.paths.choices import Algorithm, Candidate, Choice, Objection, Paths, Verdict, core
from mdtd.paths.graph import Graph, Hop

__all__ = [
    "Algorithm",
    "Candidate",
    "Choice",
    "Graph",
    "Hop",
    "Objection",
    "Paths",
    "Verdict",
    "core",
]
