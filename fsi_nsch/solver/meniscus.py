"""The interface: the pieces of the level set c = 0, and the meniscus among them."""

from dataclasses import dataclass

import contourpy
import numpy as np

from fsi_nsch.arrays import Array
from fsi_nsch.splines import SplineSpace

SAMPLES_PER_CELL = 4


@dataclass(frozen=True)
class Curve:
    """Points along one piece, from the end that is nearer to the axis."""

    parametric: Array
    points: Array
    cell_widths: Array
    """At each point, the extent of its cell along the interface's normal."""
    facing: int
    """At its first point, 1 if the liquid lies downstream, and otherwise -1."""

    @property
    def segments(self) -> Array:
        return np.linalg.norm(np.diff(self.points, axis=0), axis=1)

    @property
    def arc_length(self) -> float:
        return float(self.segments.sum())

    def crossings(self, lines: Array) -> Array:
        """The parametric points where it first crosses lines of constant first coordinate."""
        across, along = self.parametric.T
        return np.stack([lines, np.interp(lines, np.maximum.accumulate(across), along)], axis=1)


@dataclass(frozen=True)
class Interface:
    meniscus: Curve | None
    """Of the pieces that run from the axis to the wall, the one nearest to the inlet."""
    bubbles: list[Curve]
    """The pieces that close around air on the axis, from tail to nose."""
    pieces: list[Curve]
    """All of them."""


def find_interface(space: SplineSpace, c: Array, points: Array) -> Interface:
    """Trace the interface of control values `c` on the mesh with control points `points`."""
    grid = [axis.samples(SAMPLES_PER_CELL) for axis in space.axes]
    across, along = (axis.basis(x) for axis, x in zip(space.axes, grid, strict=True))
    sampled = along @ (across @ c.reshape(space.shape[::-1]).T).T
    top = np.array([x[-1] for x in grid])
    lines = contourpy.contour_generator(grid[0], grid[1], sampled).lines(0.0)

    pieces, menisci, bubbles = [], [], []
    for piece in lines:
        line = np.clip(np.asarray(piece), 0, top)
        line = line if tuple(line[0]) < tuple(line[-1]) else line[::-1]
        if np.ptp(line, axis=0).max() == 0:
            continue
        per_cell, gradient = space.gradient(line, c, points)
        widths = abs(per_cell).max(axis=1) / np.linalg.norm(gradient, axis=1)
        pieces.append(Curve(line, space.at(line) @ points, widths, 1 if per_cell[0, 1] > 0 else -1))
        if line[-1, 0] - line[0, 0] > top[0] - 1e-9:
            menisci.append(pieces[-1])
        elif line[-1, 0] < 1e-9 and pieces[-1].facing < 0:
            bubbles.append(pieces[-1])
    meniscus = min(menisci, key=lambda curve: curve.points[0, 1], default=None)
    return Interface(meniscus, bubbles, pieces)
