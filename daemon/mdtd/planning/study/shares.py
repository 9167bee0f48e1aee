"""How the figures of a study are rounded."""


def share(part: float, whole: float, factor: int = 100) -> float | None:
    return round(factor * part / whole, 3) if whole else None
