"""The interface of a rectangular channel: where the level set c = 0 crosses the mesh's lines."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fsi_nsch.arrays import Array
from fsi_nsch.splines.space import SplineSpace

SAMPLES_PER_CELL = 2


@dataclass(frozen=True)
class Surface:
    """Scattered points of the interface, in no order."""

    parametric: Array
    points: Array
    cell_widths: Array
    """At each point, the extent of its cell along the interface's normal."""
    normals: Array
    """At each point, the unit normal that points into the liquid."""


def on_grid(
    space: SplineSpace, control: Array, axes: Sequence[Array], orders: Sequence[int] = (0, 0, 0)
) -> Array:
    """A trivariate spline or its derivative on a grid, indexed by z, y and x."""
    values = control.reshape(*space.shape[::-1], *control.shape[1:])
    for axis, x, order in zip(space.axes, axes, orders, strict=True):
        values = np.tensordot(axis.basis(x, order).toarray(), values, (1, 2))
    return values


def zero_crossings(values: Array) -> Array:
    """Rows of fractional indices, at which values on a grid change sign along its lines."""
    parts = []
    for k, step in enumerate(np.eye(values.ndim, dtype=int)):
        before = np.argwhere(np.diff(values > 0, axis=k))
        first, second = (values[tuple(index.T)] for index in (before, before + step))
        parts.append(before + np.outer(first / (first - second), step))
    return np.vstack(parts)


def find_surface(space: SplineSpace, c: Array, points: Array) -> Surface | None:
    """From the control values and points of the whole fluid. None if there is no interface."""
    axes = [axis.samples(SAMPLES_PER_CELL) for axis in space.axes]
    where = zero_crossings(on_grid(space, c, axes).T) / SAMPLES_PER_CELL
    return surface_at(space, c, points, where) if len(where) else None


def surface_at(space: SplineSpace, c: Array, points: Array, where: Array) -> Surface:
    """The same at given parametric points."""
    both = np.column_stack([c, points])
    slopes = np.stack([space.at(where, orders) @ both for orders in np.eye(3, dtype=int)], axis=1)
    gradient = np.linalg.solve(slopes[:, :, 1:], slopes[:, :, :1])[:, :, 0]
    steepness = np.linalg.norm(gradient, axis=1)
    widths = abs(slopes[:, :, 0]).max(axis=1) / steepness
    return Surface(where, space.at(where) @ points, widths, gradient / steepness[:, None])


def first_crossings(space: SplineSpace, c: Array, x: Array, y: Array) -> Array | None:
    """The parametric points at which the lines along z through a grid first meet the interface.

    None if a line does not meet it, so that it is no meniscus that spans the channel.
    """
    z = space.axes[2].samples(4 * SAMPLES_PER_CELL)
    values = on_grid(space, c, [x, y, z]).reshape(len(z), -1)
    changes = np.diff(values > 0, axis=0)
    if not changes.any(axis=0).all():
        return None
    before, lines = changes.argmax(axis=0), np.arange(values.shape[1])
    first, second = values[before, lines], values[before + 1, lines]
    along = z[before] + (z[1] - z[0]) * first / (first - second)
    return np.column_stack([np.tile(x, len(y)), y.repeat(len(x)), along])
