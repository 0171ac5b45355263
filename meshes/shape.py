"""A tube whose radius and wall thickness vary along z."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import ceil

import numpy as np

from fsi_nsch.arrays import Array
from fsi_nsch.case.curve import Curve, Polyline
from fsi_nsch.splines import SplineSpace

TOLERANCE = 3e-4
"""Cells are shortened until a factor and its spline differ by less than this."""
MOST_CELLS = 10**4
"""They are shortened no further once the tube has this many."""


def _interpolate(factor: Callable[[Array], Array], z: Array) -> Array:
    """Control values of the factor, along lines whose control values of z are the columns."""
    (axis,) = SplineSpace.uniform(2, [len(z) - 2]).axes
    return axis.interpolate(factor(axis.basis(axis.greville()) @ z)).reshape(z.shape)


@dataclass(frozen=True)
class Shape:
    """The factors by which the radius and the wall's thickness depart from a straight tube's."""

    radius: Curve
    thickness: Curve

    def radii(self, lines: Mapping[str, Array], z: Array) -> dict[str, Array]:
        """Each patch's r by row, from its r in the straight tube and the fluid's z by row."""
        found = {"fluid": lines["fluid"] * _interpolate(self.radius, z)}
        if "wall" in lines:
            depth = lines["wall"] - lines["wall"][0]
            found["wall"] = found["fluid"][:, -1:] + depth * _interpolate(self.thickness, z[:, -1:])
        return found

    def samples(self, length: float, shortest: float) -> list[Polyline]:
        """Those of both factors, at least four to a cell, with no feature between them."""
        z = np.linspace(0, length, min(ceil(4 * length / shortest), 10 * MOST_CELLS) + 1)
        return [f.polyline(z, lambda *_: TOLERANCE / 3) for f in (self.radius, self.thickness)]

    def errors(self, samples: list[Polyline], size: float) -> list[tuple[float, float]]:
        """For both factors, the largest error of a spline with cells of this size, and its z."""
        length = samples[0].x[-1]
        cells = max(3, ceil(length / size - 1e-9))
        (axis,) = SplineSpace.uniform(2, [cells], length / cells).axes
        found = []
        for factor, line in zip((self.radius, self.thickness), samples, strict=True):
            basis = axis.basis(line.x.clip(max=axis.breaks[-1]))
            error = np.nan_to_num(
                abs(basis @ axis.interpolate(factor(axis.greville())) - line.values)
            )
            found.append((float(error.max()), float(line.x[error.argmax()])))
        return found

    def longest_cell(self, length: float, longest: float, shortest: float) -> float:
        """The longest cell between these bounds that resolves the shape, or else the shortest."""
        size, samples = longest, self.samples(length, shortest)
        while True:
            cells = max(3, ceil(length / size))
            error, _ = max(self.errors(samples, length / cells))
            if error < TOLERANCE or size <= shortest or cells > MOST_CELLS:
                return min(size, length / cells)
            size = max(0.8 * size, shortest)
