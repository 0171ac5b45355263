"""The meniscus: the piece of the level set c = 0 that runs from the axis to the wall."""

from dataclasses import dataclass

import contourpy
import numpy as np

from fsi_nsch.arrays import Array
from fsi_nsch.errors import RunError
from fsi_nsch.splines import SplineSpace

SAMPLES_PER_CELL = 4


@dataclass(frozen=True)
class Meniscus:
    """Points from the tip to the contact line."""

    parametric: Array
    points: Array
    cell_widths: Array
    """At each point, the extent of its cell along the interface's normal."""

    @property
    def arc_length(self) -> float:
        return float(np.linalg.norm(np.diff(self.points, axis=0), axis=1).sum())

    def crossings(self, lines: Array) -> Array:
        """The parametric points where it first crosses lines of constant first coordinate."""
        across, along = self.parametric.T
        return np.stack([lines, np.interp(lines, np.maximum.accumulate(across), along)], axis=1)


def find_meniscus(space: SplineSpace, c: Array, points: Array) -> Meniscus:
    """Trace the meniscus of control values `c` on the mesh with control points `points`."""
    grid = [axis.samples(SAMPLES_PER_CELL) for axis in space.axes]
    across, along = (axis.basis(x) for axis, x in zip(space.axes, grid, strict=True))
    sampled = along @ (across @ c.reshape(space.shape[::-1]).T).T
    top = np.array([x[-1] for x in grid])
    for piece in contourpy.contour_generator(grid[0], grid[1], sampled).lines(0.0):
        line = np.clip(np.asarray(piece), 0, top)
        line = line if line[0, 0] < line[-1, 0] else line[::-1]
        if line[-1, 0] - line[0, 0] > top[0] - 1e-9:
            break
    else:
        raise RunError("the meniscus no longer reaches from the axis to the wall")

    per_cell, gradient = space.gradient(line, c, points)
    widths = abs(per_cell).max(axis=1) / np.linalg.norm(gradient, axis=1)
    return Meniscus(line, space.at(line) @ points, widths)
