"""Where to centre the mesh in the next step, so that the meniscus stands still in it."""

from typing import ClassVar

import numpy as np

from fsi_nsch.arrays import Array
from fsi_nsch.checkpointable import Checkpointable

MODES = 12
"""The degree of the fit. A low one misses the turn at the wall, and shears the cells there."""
PULL = (0.3, 0.1)
"""The part of its offset from the meniscus that the mesh takes back in a full step, on the axis
and at the wall. More at the wall makes the contact line of a soft tube oscillate."""


def smoother(lines: Array) -> Array:
    """The matrix that fits values on the lines by a polynomial that is even about the axis."""
    degree = min(MODES, len(lines) * 2 // 5)
    modes = np.polynomial.chebyshev.chebvander(2 * (lines / lines[-1]) ** 2 - 1, degree)
    return modes @ np.linalg.pinv(modes)


class Follower(Checkpointable):
    """Extrapolates the meniscus, given as its undeformed z on each line of control points.

    The mesh acts back on the computed meniscus, so plain extrapolation would amplify noise.
    Hence the shape is smoothed across the lines, and an offset is taken back only gradually.
    """

    CHECKPOINT_KEYS: ClassVar = {
        "centre": "_centre",
        "shape": "_shape",
        "velocity": "_velocity",
        "full_step": "_full_step",
    }

    def __init__(self, lines: Array, position: float) -> None:
        """`lines` holds the parametric coordinate of each line, from the axis to the wall."""
        self._centre = self._shape = np.full(len(lines), position)
        self._velocity = np.zeros(len(lines))
        self._full_step = 0.0
        self._pull = np.interp((lines / lines[-1]) ** 2, [0, 1], PULL)
        self._smooth = smoother(lines)

    def ahead(self, step: float) -> Array:
        """The centre for the end of a step of this length."""
        # A shortened step must move the mesh less, or shortening it would not help.
        pull = self._pull * step / max(step, self._full_step)
        return self._centre + step * self._velocity + pull * (self._shape - self._centre)

    def advance(self, step: float, meniscus: Array) -> None:
        """Take in the meniscus found at the end of that step."""
        shape = self._smooth @ meniscus
        self._centre = self.ahead(step)
        self._velocity = (shape - self._shape) / step
        self._shape = shape
        self._full_step = max(step, 0.9 * self._full_step)
