"""Steady menisci in a quarter of a rectangular channel, described along its diagonal."""

from dataclasses import replace
from math import cos, hypot, radians

import numpy as np

from fsi_nsch.arrays import Array
from fsi_nsch.errors import RunError
from fsi_nsch.forms import contact_line
from fsi_nsch.meshes.channel import ChannelMesh
from fsi_nsch.problem.interface import Curve
from fsi_nsch.problem.surface import find_surface, first_crossings, surface_at
from fsi_nsch.steady.frame import MovingFrame, Point
from fsi_nsch.steady.pressure import column_pressure
from fsi_nsch.steady.system import CAPILLARY

SAMPLES = 60
"""Of the meniscus, along the diagonal and along each side."""


class ChannelFrame(MovingFrame):
    """A point's `meniscus` runs from the tip to the corner, with the distance from the centre as r.

    So L_cli is the lag of the corner, where the liquid is first left behind.
    """

    @property
    def _turns_from_flat(self) -> bool:
        return True

    def _sharp(self, angle: float, where: Array) -> tuple[Array, Array]:
        """The z above the corner, and the normal's z, of a meniscus at rest over points (y, z, x).

        It is the spherical cap in a square duct, and exact for small slopes in any.
        """
        halves = np.array(self.case.half_sides)
        across = np.vstack([where[:, [2, 0]], halves])
        slopes = cos(radians(angle)) * across / halves
        upright = np.sqrt((1 - (slopes**2).sum(axis=1)).clip(min=0.05))
        z = -(slopes * across).sum(axis=1) / (1 + upright)
        return z[:-1] - z[-1], upright[:-1]

    def _static_shape(self, angle: float) -> Array:
        assert isinstance(self._mesh, ChannelMesh)
        x, y = (line.ravel() for line in np.meshgrid(*self._mesh.lines))
        return self._sharp(angle, np.column_stack([y, 0 * x, x]))[0]

    def _static_fields(self, angle: float, where: Array) -> tuple[Array, Array, float]:
        z, upright = self._sharp(angle, where)
        curvature = self.case.wall_per_volume * cos(radians(angle))
        return (where[:, 1] - z) * upright, np.full(len(z), curvature), curvature

    def _measured(self, values: Array, points: Array) -> Point:
        space, whole = self._slab.finest, self._slab.whole_fine
        c, net = whole(self.phase(values)), whole(points)
        x, y = (np.linspace(0, axis.cells, SAMPLES) for axis in space.axes[:2])
        on_lines, on_grid = (first_crossings(space, c, *axes) for axes in (self._lines, (x, y)))
        surface = find_surface(space, c, net)
        if on_lines is None or on_grid is None or surface is None:
            raise RunError("the meniscus no longer spans the channel")
        diagonal = surface_at(space, c, net, on_grid[:: SAMPLES + 1])
        outward = np.array(self.case.half_sides)[[1, 0]] / hypot(*self.case.half_sides)

        def in_plane(vectors: Array) -> Array:
            return np.column_stack([vectors[:, ::2] @ outward, vectors[:, 1]])

        # The health check must see the widest cell, which need not lie on the diagonal.
        widths = diagonal.cell_widths.copy()
        widths[widths.argmax()] = max(widths.max(), surface.cell_widths.max())
        meniscus = Curve(
            diagonal.parametric, in_plane(diagonal.points), widths, 1, in_plane(diagonal.normals)
        )
        r, z, side = (space.at(on_grid) @ net).T.reshape(3, SAMPLES, SAMPLES)
        mean = np.trapezoid(np.trapezoid(z, side[0]), r[:, 0]) / (side[0, -1] * r[-1, 0])
        corner_of_inlet = whole(values[self._dofs("p_m")])[0]
        jump = corner_of_inlet - column_pressure(self.case, values[CAPILLARY], float(mean))
        point = Point(0.0, values, points, meniscus, space.at(on_lines) @ net[:, 1], jump, None)
        if not self.has_law:
            return point
        # The line is slowest to follow in the middle of a wall, where it runs across the flow.
        middles = on_grid[[SAMPLES - 1, -SAMPLES]]
        forces = space.at(middles) @ whole(values[self._dofs(contact_line.FIELD)])
        force = float(forces[abs(forces).argmax()])
        return replace(point, wall_cosine=cos(radians(self.case.wetting.angle)) + force)
