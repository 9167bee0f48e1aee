"""Valid next hops in, weights out."""

from mdtd.balance.policies import Policy
from mdtd.balance.static import MAX_WEIGHT, Selection, Share, select, weigh

__all__ = ["MAX_WEIGHT", "Policy", "Selection", "Share", "select", "weigh"]
