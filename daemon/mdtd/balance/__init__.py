"""Valid next hops in, weights out."""

from mdtd.balance.static import MAX_WEIGHT, Policy, Selection, Share, select, weigh

__all__ = ["MAX_WEIGHT", "Policy", "Selection", "Share", "select", "weigh"]
