"""The interface that a function describes by its zeros: points on it, and the distance from it."""

from collections.abc import Callable
from math import ceil, sqrt

import contourpy
import numpy as np
import scipy  # loads each part on first use, which keeps `check` quick

from fsi_nsch.arrays import Array
from fsi_nsch.meshes.adaptive import Samples
from fsi_nsch.meshes.tube import Sizes

MOST_POINTS = 2e6
"""Of the grid on which the zeros are sought, and of the outline."""
PER_CAHN = 8
"""Points of the outline."""


class Outline:
    """The zeros in the undeformed tube of `level(r, z)`, which is positive in the liquid."""

    def __init__(self, level: Callable[[Array, Array], Array], tube: Sizes) -> None:
        self._level, self._tube = level, tube
        self._factor = np.ones_like if tube.shape is None else tube.shape.radius
        spacing = max(tube.cahn / 2, sqrt(tube.length * tube.radius / MOST_POINTS))
        r, z = (np.linspace(0, x, ceil(x / spacing) + 1) for x in (tube.radius, tube.length))
        r, z = np.broadcast_arrays(r * self._factor(z)[:, None], z[:, None])
        lines = [np.asarray(x) for x in contourpy.contour_generator(r, z, level(r, z)).lines(0.0)]
        arcs = [np.append(0, np.linalg.norm(np.diff(x, axis=0), axis=1).cumsum()) for x in lines]
        self.length = float(sum(arc[-1] for arc in arcs))
        self._spacing = max(tube.cahn / PER_CAHN, self.length / MOST_POINTS)
        points, tangents = [np.empty((0, 2))], [np.empty((0, 2))]
        for line, arc in zip(lines, arcs, strict=True):
            if arc[-1] > self._spacing:
                even = np.linspace(0, arc[-1], ceil(arc[-1] / self._spacing) + 1)
                points.append(np.column_stack([np.interp(even, arc, x) for x in line.T]))
                tangents.append(np.asarray(np.gradient(points[-1], axis=0)))
        self.points, tangent = np.vstack(points), np.vstack(tangents)
        size = np.linalg.norm(tangent, axis=1, keepdims=True).clip(min=1e-300)
        self._normals = tangent[:, ::-1] * [1, -1] / size

    def distance(self, points: Array) -> Array:
        """Positive in the liquid, and infinite far from the outline."""
        reach = 30 * self._tube.cahn
        found, nearest = scipy.spatial.KDTree(self.points).query(points, distance_upper_bound=reach)
        # Close by, the gaps between the points of the outline would show.
        close = found < 2 * self._tube.cahn
        offsets = points[close] - self.points[nearest[close]]
        found[close] = abs((offsets * self._normals[nearest[close]]).sum(axis=1))
        return np.where(self._level(*points.T) > 0, found, -found)

    def samples(self) -> Samples:
        """The interface at rest."""
        r, z = self.points.T
        factor = self._factor(z)
        return Samples(
            points=np.column_stack([r / factor, z]),
            tilt=self._normals[:, 1],
            speed=np.zeros(len(z)),
            lengths=np.full(len(z), self._spacing),
            stretch=float(factor.max(initial=1.0)),
            bends=np.zeros((1, 2)),
        )
