"""Electing the designated router and its backup (section 9.4)."""

from typing import NamedTuple


class Contender(NamedTuple):
    """Ordered by who wins. `dr` and `bdr` are whom its hellos name."""

    priority: int
    router_id: int
    identity: int  # by which hellos name it
    dr: int
    bdr: int


def elect(ourselves: Contender, others: list[Contender]) -> tuple[int, int]:
    """The identities of the DR and the BDR, 0 for none."""
    dr, bdr = _one_round([ourselves, *others])
    own = ourselves.identity
    # Step 4: if our own role changed, count again, so that we never hold both.
    if (dr == own, bdr == own) != (ourselves.dr == own, ourselves.bdr == own):
        return _one_round([ourselves._replace(dr=dr, bdr=bdr), *others])
    return dr, bdr


def _one_round(routers: list[Contender]) -> tuple[int, int]:
    eligible = [each for each in routers if each.priority]
    claim_dr = [each for each in eligible if each.dr == each.identity]
    rest = [each for each in eligible if each.dr != each.identity]
    claim_bdr = [each for each in rest if each.bdr == each.identity]
    bdr = max(claim_bdr or rest).identity if rest else 0
    return max(claim_dr).identity if claim_dr else bdr, bdr
