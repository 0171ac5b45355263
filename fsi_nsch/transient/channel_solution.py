"""A frame of a rectangular channel, which is measured in space and in one plane."""

from functools import cached_property

import numpy as np

from fsi_nsch.arrays import Array
from fsi_nsch.forms.components import expand
from fsi_nsch.meshes.channel import ChannelMesh
from fsi_nsch.meshes.tube import WALL_SIDES
from fsi_nsch.problem.frame import Frame
from fsi_nsch.problem.interface import find_interface
from fsi_nsch.problem.surface import Surface, find_surface, first_crossings
from fsi_nsch.problem.tube import TubeProblem
from fsi_nsch.splines.space import tensor_points
from fsi_nsch.transient.solution import Solution


class ChannelSolution(Solution):
    """What it inherits describes the upper half of the plane x = 0, as if that were a planar case.

    Every rank holds all of that plane, and all that `whole` returns. So all ranks must ask for the
    same things together.
    """

    def __init__(self, problem: TubeProblem, frame: Frame) -> None:
        assert isinstance(problem.mesh, ChannelMesh)
        self.problem, self.frame, self.mesh = problem, frame, problem.mesh
        self.case, self.time = problem.case, float(frame.time)
        self.space = problem.slabs["fluid"].finest
        self.nets = {name: self.whole(name, x) for name, x in frame.points.items()}
        """The control points of each region, in space."""
        self.undeformed_net = self.whole("fluid", frame.undeformed)
        self.phase = self.whole_field("fluid", "c")[:, 0]
        self.slabs = problem.mid_planes
        self.points = {name: self._in_plane(name, x)[:, :2] for name, x in self.nets.items()}
        self.undeformed = self._in_plane("fluid", self.undeformed_net)[:, :2]
        self.c = self._in_plane("fluid", self.phase[:, None])[:, 0]
        self.interface = find_interface(self.slabs["fluid"], self.c, self.points["fluid"])
        self.meniscus = self.interface.meniscus

    def whole(self, region: str, control: Array) -> Array:
        """The control values of all ranks, in the region's finest tensor-product basis."""
        return self.problem.slabs[region].whole_fine(control)

    def whole_field(self, region: str, name: str) -> Array:
        return self.whole(region, self.frame.values[self.problem.numbering.of(region, name)])

    def field(self, region: str, name: str) -> Array:
        """The control values of a field in the plane. A vector has its (y, z) components."""
        return self._in_plane(region, self.whole_field(region, name))[:, :2]

    def _in_plane(self, region: str, whole: Array) -> Array:
        space, plane = self.problem.slabs[region].finest, self.slabs[region].finest
        net = whole.reshape(*space.shape[::-1], -1)
        middle = [self.mesh.middle[0]]
        section = (space.axes[0].basis(middle).toarray() @ net)[:, :, 0]
        upper = section[:, -plane.shape[0] :].copy()
        # The plane's splines begin at a knot, where their first control value is the value itself.
        y = [space.axes[1].breaks[-1] - plane.axes[0].cells]
        upper[:, :1] = space.axes[1].basis(y).toarray() @ section
        return upper.reshape(plane.size, -1)

    @cached_property
    def surface(self) -> Surface | None:
        """The whole interface."""
        return find_surface(self.space, self.phase, self.nets["fluid"])

    def heights(self, x: Array, y: Array, net: Array) -> Array | None:
        """The z in this net at which the lines through a parametric grid meet the meniscus."""
        where = first_crossings(self.space, self.phase, x, y)
        return None if where is None else self.space.at(where) @ net[:, 1]

    @cached_property
    def largest_displacement(self) -> float:
        """That of the wetted wall, across the channel."""
        if not self.case.soft:
            return 0.0
        space = self.mesh.spaces()["wall"]
        where = space.greville()[space.side(*WALL_SIDES["wall"])]
        u = space.finest.at(where) @ self.whole_field("wall", "u")
        return float(np.hypot(u[:, 0], u[:, 2]).max())

    def end_area(self, end: str) -> float:
        """The ends are clamped."""
        return self.case.cross_section

    def _inflow(self) -> float:
        nodes, weights = np.polynomial.legendre.leggauss(3)
        x, y = (
            np.add.outer(np.arange(a.cells), (1 + nodes) / 2).ravel() for a in self.space.axes[:2]
        )
        where, net = tensor_points([x, y, np.zeros(1)]), self.nets["fluid"]
        areas = np.outer(np.resize(weights, len(y)), np.resize(weights, len(x))).ravel()
        areas *= self.space.at(where, (1, 0, 0)) @ net[:, 2]
        areas *= self.space.at(where, (0, 1, 0)) @ net[:, 0]
        speeds = self.space.at(where) @ self.whole_field("fluid", "v")[:, 1]
        return float(areas @ speeds / areas.sum())


def in_xyz(components: Array) -> Array:
    """Rows of a field's components as numbers, or as vectors or tensors in the order (x, y, z)."""
    full = expand(components)
    return (
        np.roll(full, [1] * (full.ndim - 1), axis=tuple(range(1, full.ndim)))
        if full.ndim > 1
        else full
    )


def solution_of(problem: TubeProblem, frame: Frame) -> Solution:
    """The solution of a tube or of a rectangular channel."""
    return (ChannelSolution if problem.case.rectangular else Solution)(problem, frame)
