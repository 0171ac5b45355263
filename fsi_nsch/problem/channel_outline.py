"""The interface that `tube.interface` gives in a rectangular channel, and the distance from it."""

from math import ceil

import numpy as np
import scipy  # loads each part on first use, which keeps `check` quick

from fsi_nsch.arrays import Array
from fsi_nsch.case import Case, channel
from fsi_nsch.problem.surface import zero_crossings

MOST_POINTS = 8e6
"""The most points in the grid on which the zeros are sought."""


class ChannelOutline:
    """Points are rows of (x, y, z) here. The grid covers the whole channel, at a spacing of Cn."""

    def __init__(self, case: Case) -> None:
        self._text = case.tube.interface or f"z - {case.tube.meniscus!r}"
        self._cahn, high = case.fluids.cahn, np.array([*case.half_sides, case.tube.length])
        low = -high * [1, 1, 0]
        spacing = max(self._cahn, ((high - low).prod() / MOST_POINTS) ** (1 / 3))
        axes = [
            np.linspace(a, b, ceil((b - a) / spacing) + 1) for a, b in zip(low, high, strict=True)
        ]
        values = channel.level(self._text, *np.ix_(*axes))
        self.liquid = values > 0
        """Whether each point of the grid is in the liquid."""
        self.points: Array = low + zero_crossings(values) * [axis[1] - axis[0] for axis in axes]
        """Where the interface crosses the lines of the grid."""

    @property
    def touches_wall(self) -> bool:
        walls = np.concatenate([self.liquid[[0, -1]].ravel(), self.liquid[:, [0, -1]].ravel()])
        return bool(walls.any() and not walls.all())

    def _with_gradient(self, points: Array) -> tuple[Array, Array]:
        shifts = 1e-3 * self._cahn * np.vstack([np.zeros(3), np.eye(3), -np.eye(3)])
        values = channel.level(self._text, *(points[:, None] + shifts).T)
        return values[0], (values[1:4] - values[4:]).T / (2e-3 * self._cahn)

    def distance(self, points: Array) -> Array:
        """The distance from the interface, which is positive in the liquid."""
        sign = np.where(channel.level(self._text, *points.T) > 0, 1.0, -1.0)
        if len(self.points) == 0:
            return np.inf * sign
        far, nearest = scipy.spatial.KDTree(self.points).query(points)
        near = far < 8 * self._cahn
        targets, foot = points[near], self.points[nearest[near]]
        # The foot slides along the tangent plane toward the target, and back onto the interface.
        with np.errstate(all="ignore"):
            for slide in (0.5, 0.5, 0.5, 0.0, 0.0):
                value, slope = self._with_gradient(foot)
                gap = slide * (targets - foot)
                excess = (value + (gap * slope).sum(axis=1)) / (slope**2).sum(axis=1)
                foot = foot + gap - excess[:, None] * slope
        refined = np.linalg.norm(targets - foot, axis=1)
        far[near] = np.where(abs(refined - far[near]) < self._cahn, refined, far[near])
        return sign * far
