"""A frame as plain tensor-product splines, whatever its mesh: what is measured and saved."""

import numpy as np

from fsi_nsch.arrays import Array
from fsi_nsch.meshes.adaptive import Samples
from fsi_nsch.meshes.tube import FLUID_SIDES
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

    def samples(self, before: "Solution") -> Samples:
        """The interface in the undeformed tube, moving as it has since `before` on this mesh."""
        space, pieces = self.spaces["fluid"], self.interface.pieces
        where = np.vstack([piece.parametric for piece in pieces])
        basis = space.at(where)
        steepness = np.linalg.norm(space.gradient(where, self.c, self.points["fluid"])[1], axis=1)
        along = space.gradient(where, self.c, self.undeformed)[1][:, 1]
        slid = basis @ (self.undeformed - before.undeformed)[:, 1]
        change = basis @ (self.c - before.c) - slid * along
        points = basis @ self.undeformed

        wall = space.side(*FLUID_SIDES["wall"])
        z = self.undeformed[wall, 1]
        radii = np.interp(points[:, 1], z, self.points["fluid"][wall, 0])
        dr, dz = np.diff(self.points["fluid"][wall], axis=0).T
        curvature = abs(np.diff(np.unwrap(np.arctan2(dr, dz)))) / ((z[2:] - z[:-2]) / 2)
        return Samples(
            points=points,
            tilt=along / steepness,
            speed=-change / steepness / ((self.time - before.time) or 1.0),
            lengths=np.concatenate([np.convolve(piece.segments, [0.5, 0.5]) for piece in pieces]),
            stretch=max(radii.max() / self.case.tube.radius, 1.0),
            bends=np.column_stack([z[1:-1], curvature]),
        )
