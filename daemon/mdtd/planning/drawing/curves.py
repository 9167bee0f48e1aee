"""The course of a link: straight, or bent around the boxes that lie in its way."""

from typing import NamedTuple

import numpy as np

from mdtd.planning.drawing.spacing import Array, separation

_SWERVES = np.array(sorted(range(-120, 121, 10), key=abs))  # the least is preferred
_CLEARANCE = 4.0


class Curve(NamedTuple):
    start: Array
    end: Array
    swerve: float = 0  # how far its middle lies to the right of the straight line

    @property
    def right(self) -> Array:
        across, up = self.end - self.start
        return np.array([up / self.length, -across / self.length])

    @property
    def length(self) -> float:
        return float(np.linalg.norm(self.end - self.start))

    def points(self, count: int) -> Array:
        share = np.linspace(0, 1, count)[:, None]
        aside = 4 * share * (1 - share) * self.swerve * self.right
        return np.array(self.start + share * (self.end - self.start) + aside)

    def reversed(self) -> "Curve":
        return Curve(self.end, self.start, -self.swerve)

    def beside(self, shift: float, swerve: float) -> "Curve":
        """Further to the right, by `shift` at its ends and by `swerve` more in its middle."""
        step = shift * self.right
        return Curve(self.start + step, self.end + step, self.swerve + swerve)


def course(ends: tuple[int, int], places: Array, halves: Array) -> Curve:
    """A link that passed behind a box would seem to end there."""
    straight = Curve(places[ends[0]], places[ends[1]])
    near = np.abs((places - straight.start) @ straight.right) < _SWERVES.max() + halves.sum(axis=1)
    near[[*ends]] = False
    hidden = {}
    for swerve in _SWERVES[np.abs(_SWERVES) <= straight.length / 4]:
        points = straight._replace(swerve=swerve).points(min(200, int(straight.length / 6) + 2))
        apart = separation(points, np.zeros(2), places[near], halves[near])
        hidden[swerve] = int((apart < _CLEARANCE).any(axis=0).sum())
        if not hidden[swerve]:
            break
    return straight._replace(swerve=float(min(hidden, key=hidden.__getitem__)))
