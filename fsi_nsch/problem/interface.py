"""The interface: the pieces of the level set c = 0, and the meniscus among them."""

from dataclasses import dataclass

import contourpy
import numpy as np

from fsi_nsch.arrays import Array
from fsi_nsch.splines.slab import Slab, gradient

SAMPLES_PER_CELL = 4
_SAME = 1e-9
"""Parametric points closer than this count as the same point."""


@dataclass(frozen=True)
class Curve:
    """Points along one piece, from the end that is nearer to the axis."""

    parametric: Array
    points: Array
    cell_widths: Array
    """At each point, the extent of its cell along the interface's normal."""
    facing: int
    """At its first point, 1 if the liquid lies downstream, and otherwise -1."""
    normals: Array
    """At each point, the unit normal that points into the liquid."""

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


def find_interface(slab: Slab, c: Array, points: Array) -> Interface:
    """Trace the level set c = 0. All ranks call this together, and each gets the whole interface.

    `c` and `points` are control values and control points on the slab's finest level.
    """
    parts = [line for lines in slab.comm.allgather(_contours(slab, c)) for line in lines]
    top = np.array([axis.breaks[-1] for axis in slab.finest.axes])
    lines = [np.clip(line, 0, top) for line in _joined(parts) if np.ptp(line, axis=0).max() > _SAME]
    lines = [line if tuple(line[0]) < tuple(line[-1]) else line[::-1] for line in lines]

    pieces, menisci, bubbles = [], [], []
    both = np.column_stack([c, points])
    for line in sorted(lines, key=lambda line: line[0, 1]):
        jets = slab.evaluate(line, both)
        per_cell = jets[1:, :, 0]
        slope = gradient(per_cell, jets[1:, :, 1:])
        steepness = np.linalg.norm(slope, axis=1)
        widths = abs(per_cell).max(axis=0) / steepness
        facing = 1 if per_cell[1, 0] > 0 else -1
        pieces.append(Curve(line, jets[0, :, 1:], widths, facing, slope / steepness[:, None]))
        if line[-1, 0] - line[0, 0] > top[0] - _SAME:
            menisci.append(pieces[-1])
        elif line[-1, 0] < _SAME and pieces[-1].facing < 0:
            bubbles.append(pieces[-1])
    meniscus = min(menisci, key=lambda curve: curve.points[0, 1], default=None)
    return Interface(meniscus, bubbles, pieces)


def _contours(slab: Slab, c: Array) -> list[Array]:
    """The lines c = 0 within one slab. Only rows of cells where c may change sign are sampled."""
    (across, along), net = slab.finest.axes, c.reshape(-1, slab.finest.shape[0])
    liquid, air = (np.convolve(x.any(axis=1), [1, 1, 1], "valid") for x in (net > 0, net <= 0))
    rows = np.flatnonzero(liquid * air)
    if len(rows) == 0:
        return []
    r = across.samples(SAMPLES_PER_CELL)
    z = along.samples(SAMPLES_PER_CELL)
    z = z[(slab.breaks[rows[0]] <= z) & (z <= slab.breaks[rows[-1] + 1])]
    sampled = along.basis(z)[:, slab.rows] @ (across.basis(r) @ net.T).T
    return [np.asarray(x) for x in contourpy.contour_generator(r, z, sampled).lines(0.0)]


def _joined(parts: list[Array]) -> list[Array]:
    """Join the slabs' lines end to start. All of them have the liquid on the same side."""
    lines: list[Array] = []
    for line in parts:
        for end in (0, -1):
            gaps = [abs(other[-1 - end] - line[end]).max() for other in lines]
            if min(gaps, default=1) < _SAME:
                other = lines.pop(int(np.argmin(gaps)))
                line = np.vstack([line, other[1:]] if end else [other, line[1:]])
        lines.append(line)
    return lines
