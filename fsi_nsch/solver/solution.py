"""A frame as plain tensor-product splines, whatever its mesh: what is measured and saved."""

from functools import cached_property

import numpy as np
from scipy.integrate import simpson
from scipy.interpolate import BSpline

from fsi_nsch.arrays import Array
from fsi_nsch.meshes.adaptive import Samples
from fsi_nsch.meshes.tube import FLUID_SIDES, SIDES
from fsi_nsch.solver.meniscus import find_interface
from fsi_nsch.solver.stepper import Frame
from fsi_nsch.solver.tube import TubeProblem


class Solution:
    """All control values here are those of `spaces`, the finest level of each region."""

    def __init__(self, problem: TubeProblem, frame: Frame) -> None:
        self.problem, self.frame = problem, frame
        self.case, self.time = problem.case, float(frame.time)
        self.spaces = {name: space.finest for name, space in problem.spaces.items()}
        self.points = {name: s.refine(frame.points[name]) for name, s in problem.spaces.items()}
        self.undeformed = problem.spaces["fluid"].refine(frame.undeformed)
        self.c = self.field("fluid", "c")[:, 0]
        self.interface = find_interface(self.spaces["fluid"], self.c, self.points["fluid"])
        self.meniscus = self.interface.meniscus

    def field(self, region: str, name: str) -> Array:
        """The control values of a field, one column for each component."""
        places = self.problem.numbering.of(region, name)
        return self.problem.spaces[region].refine(self.frame.values[places])

    def along(self, control: Array, side: str, region: str = "fluid") -> tuple[BSpline, Array]:
        """A field on one side of a region, as a spline, and points at which to sample it."""
        space, (direction, end) = self.spaces[region], SIDES[region][side]
        axis = space.axes[1 - direction]
        return BSpline(axis.knots, control[space.side(direction, end)], axis.degree), axis.samples(
            4
        )

    @cached_property
    def capillary(self) -> float:
        """The flow rate at the inlet, as the Ca that it has in the tube's nominal radius."""
        case = self.case
        if case.flow.pressure is None:
            return self.problem.drive.capillary(self.time)
        both = np.column_stack([self.points["fluid"][:, 0], self.field("fluid", "v")[:, 1]])
        curve, samples = self.along(both, "inlet")
        r, v = curve(samples).T
        power = case.section_power
        flux = simpson(power * r ** (power - 1) * v * curve(samples, 1)[:, 0], x=samples)
        return float(flux / case.tube.radius**power)

    @cached_property
    def wall(self) -> dict[str, Array]:
        """The wetted wall, along the deformed z."""
        case = self.case
        curve, samples = self.along(self.points["fluid"], "wall")
        radius, z = curve(samples).T
        u = np.zeros((len(z), 2))
        if case.soft:
            u = self.along(self.field("wall", "u"), "wall", "wall")[0](samples)
        local = self.capillary * (case.tube.radius / radius) ** case.section_power
        return {"z": z, "radius": radius, "u_r": u[:, 0], "u_z": u[:, 1], "Ca_local": local}

    def samples(self, before: "Solution") -> Samples:
        """The interface in the straight tube, moving as it has since `before` on this mesh."""
        space, pieces = self.spaces["fluid"], self.interface.pieces
        if not pieces:
            return Samples.none()
        radii = self.problem.mesh.radii
        straight = np.column_stack([np.resize(radii, space.size), self.undeformed[:, 1]])
        where = np.vstack([piece.parametric for piece in pieces])
        basis = space.at(where)
        steepness = np.linalg.norm(space.gradient(where, self.c, self.points["fluid"])[1], axis=1)
        along = space.gradient(where, self.c, straight)[1][:, 1]
        slid = basis @ (self.undeformed - before.undeformed)[:, 1]
        change = basis @ (self.c - before.c) - slid * along
        points = basis @ straight

        wall = space.side(*FLUID_SIDES["wall"])
        z = self.undeformed[wall, 1]
        widths = np.interp(points[:, 1], z, self.points["fluid"][wall, 0])
        dr, dz = np.diff(self.points["fluid"][wall], axis=0).T
        curvature = abs(np.diff(np.unwrap(np.arctan2(dr, dz)))) / ((z[2:] - z[:-2]) / 2)
        return Samples(
            points=points,
            tilt=along / steepness,
            speed=-change / steepness / ((self.time - before.time) or 1.0),
            lengths=np.concatenate([np.convolve(piece.segments, [0.5, 0.5]) for piece in pieces]),
            stretch=max(widths.max() / self.case.tube.radius, 1.0),
            bends=np.column_stack([z[1:-1], curvature]),
        )
