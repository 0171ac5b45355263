"""A tube whose radius and wall thickness vary along z."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import ceil

import numpy as np

from fsi_nsch.arrays import Array
from fsi_nsch.splines import SplineSpace

MISS = 3e-4
"""The aim for the distance between a factor and its spline."""


def _follow(factor: Callable[[Array], Array], z: Array) -> Array:
    """Control values of the factor, along lines whose control values of z are the columns."""
    (axis,) = SplineSpace.uniform(2, [len(z) - 2]).axes
    return axis.interpolate(factor(axis.basis(axis.greville()) @ z)).reshape(z.shape)


@dataclass(frozen=True)
class Shape:
    """The factors by which the radius and the wall's thickness depart from a straight tube's."""

    radius: Callable[[Array], Array]
    thickness: Callable[[Array], Array]

    def radii(self, lines: Mapping[str, Array], z: Array) -> dict[str, Array]:
        """Each patch's r by row, from its r in the straight tube and the fluid's z by row."""
        found = {"fluid": lines["fluid"] * _follow(self.radius, z)}
        if "wall" in lines:
            depth = lines["wall"] - lines["wall"][0]
            found["wall"] = found["fluid"][:, -1:] + depth * _follow(self.thickness, z[:, -1:])
        return found

    def longest_cell(self, length: float, longest: float, shortest: float) -> tuple[float, float]:
        """The longest cell between these bounds that follows the shape, and how far it misses."""
        size, z = longest, np.linspace(0, length, min(ceil(4 * length / shortest), 10**5) + 1)
        factors = self.radius, self.thickness
        while True:
            cells = max(3, ceil(length / size))
            (axis,) = SplineSpace.uniform(2, [cells], length / cells).axes
            basis, nodes = axis.basis(z.clip(max=axis.breaks[-1])), axis.greville()
            miss = max(abs(basis @ axis.interpolate(f(nodes)) - f(z)).max() for f in factors)
            if miss < MISS or size <= shortest or cells > 10**4:
                return min(size, length / cells), float(miss)
            size = max(0.8 * size, shortest)
