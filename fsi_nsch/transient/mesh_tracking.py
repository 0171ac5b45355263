"""What moves each kind of mesh between steps, and tells when the interface has outgrown it."""

from math import inf
from typing import Any

import numpy as np

from fsi_nsch.arrays import Array
from fsi_nsch.case import Case
from fsi_nsch.checkpointable import Saved
from fsi_nsch.meshes.adaptive import MARGIN, AdaptiveMesh, Samples, misses_bends
from fsi_nsch.meshes.channel import ChannelMesh
from fsi_nsch.meshes.follower import Follower
from fsi_nsch.meshes.slider import RestingSlider, Slider
from fsi_nsch.meshes.tube import INTERFACE_CELL, TubeMesh
from fsi_nsch.problem.mesh_plan import cusp
from fsi_nsch.transient.channel_solution import ChannelSolution
from fsi_nsch.transient.solution import Solution

LONGEST_FINGER = 1.3
"""The L_cli, over r_cl, up to which bent lines follow a meniscus. The onset is at about 1."""
WIDEST_BENT_CELL = 1.4
"""The extent across the meniscus, over Cn, up to which they do."""
WIDENING = 1.25
"""By how much a cell of the adaptive mesh may exceed its planned extent across the interface."""


def _widest(solution: Solution) -> float:
    """The largest extent of a cell across the interface, over Cn, at a refinement of 1."""
    widest = max((piece.cell_widths.max() for piece in solution.interface.pieces), default=0)
    return widest * solution.case.mesh.refinement / solution.case.fluids.cahn


class BendingTracker:
    """Bends the lines of a tensor-product mesh along the meniscus. A uniform mesh stays."""

    longest_step = inf

    def __init__(self, mesh: TubeMesh, case: Case) -> None:
        self._mesh, self._case = mesh, case
        self._lines = mesh.spaces()["fluid"].finest.axes[0].greville()
        self._follower = Follower([self._lines], case.tube.meniscus)

    def ahead(self, step: float) -> dict[str, Array]:
        """The undeformed control points at the end of a step of this length."""
        clear = 2 * self._case.fluids.cahn
        centre = np.clip(self._follower.ahead(step), clear, self._mesh.length - clear)
        return self._mesh.points(centre)

    def advance(self, solution: Solution, before: Solution) -> Samples | None:
        """Take in a step. Returns the interface, if that needs a new mesh."""
        if not self._mesh.follows:
            return None
        if solution.meniscus is None:
            return solution.samples(before)
        crossings = solution.meniscus.crossings(self._lines)
        z = solution.slabs["fluid"].evaluate(crossings, solution.undeformed)[0, :, 1]
        self._follower.advance(solution.time - before.time, z)
        (_, z_tip), (r_cl, z_cl) = solution.meniscus.points[[0, -1]]
        too_long = abs(z_tip - z_cl) > LONGEST_FINGER * r_cl
        # A cusp stretches the cells beside it, and the adaptive mesh would only sharpen it.
        too_wide = _widest(solution) > WIDEST_BENT_CELL and cusp(self._case) <= 1
        return solution.samples(before) if too_long or too_wide else None

    def state(self) -> dict[str, Any]:
        return self._follower.state()

    def restore(self, saved: Saved) -> None:
        self._follower.restore(saved)

    @staticmethod
    def phase_error(change: Array) -> Array:
        """A step's change of c over its tolerance. As the mesh follows c, it is of second order."""
        return change / 0.1


class SlidingTracker:
    """Slides the rows of an adaptive mesh along z."""

    def __init__(self, mesh: AdaptiveMesh, solution: Solution, interface: Samples) -> None:
        case = solution.case
        self._mesh = mesh
        slider = RestingSlider if case.volume_preserving else Slider
        self._slider = slider(
            mesh.heights, case.tube.radius, case.fluids.cahn, interface, case.soft
        )
        self._widest = max(WIDENING * INTERFACE_CELL, 1.1 * _widest(solution))

    @property
    def longest_step(self) -> float:
        return self._slider.longest_step

    def ahead(self, step: float) -> dict[str, Array]:
        """The undeformed control points at the end of a step of this length."""
        return self._mesh.points(self._slider.ahead(step))

    def advance(self, solution: Solution, before: Solution) -> Samples | None:
        """Take in a step. Returns the interface, if that needs a new mesh."""
        interface = solution.samples(before)
        self._slider.advance(solution.time - before.time, interface)
        clearance = self._mesh.clearance(self._slider.heights, interface.points)
        sizes = solution.problem.mesh_plan.sizes
        outgrown = (
            self._slider.distorted(sizes.plain)
            or misses_bends(sizes, interface, self._slider.heights)
            or clearance < MARGIN * solution.case.fluids.cahn
            or _widest(solution) > self._widest
        )
        return interface if outgrown else None

    def state(self) -> dict[str, Any]:
        return self._slider.state() | {"widest": self._widest}

    def restore(self, saved: Saved) -> None:
        self._slider.restore(saved)
        self._widest = saved["widest"]

    @staticmethod
    def phase_error(change: Array) -> Array:
        """The same, squared, as here the interface crosses cells and c changes at first order."""
        return (change / 0.25) ** 2


class ChannelTracker:
    """Bends a channel's lines along the meniscus, or slides them with another interface.

    The mesh is never replaced, so the health checks end a run whose interface outgrows it.
    """

    longest_step = inf

    def __init__(self, mesh: ChannelMesh, solution: Solution) -> None:
        self._mesh, self._case = mesh, solution.case
        self._lines = [axis.greville() for axis in mesh.spaces()["fluid"].finest.axes[:2]]
        from_middle = [x - middle for x, middle in zip(self._lines, mesh.middle, strict=True)]
        self._follower = Follower(from_middle, solution.problem.mesh_plan.channel.centre)
        self._bends = solution.case.tube.interface is None

    def ahead(self, step: float) -> dict[str, Array]:
        """The undeformed control points at the end of a step of this length."""
        clear = 2 * self._case.fluids.cahn
        centre = np.clip(self._follower.ahead(step), clear, self._mesh.length - clear)
        return self._mesh.points(centre)

    def advance(self, solution: Solution, before: Solution) -> None:
        """Take in a step."""
        assert isinstance(solution, ChannelSolution)
        step, net, z = solution.time - before.time, solution.undeformed_net, None
        if self._bends:
            z = solution.heights(self._lines[0], self._lines[1], net)
        elif solution.surface is not None:
            found = solution.space.at(solution.surface.parametric) @ net[:, 1]
            z = np.full(len(self._lines[0]) * len(self._lines[1]), (found.min() + found.max()) / 2)
        self._follower.advance(step, self._follower.ahead(0.0) if z is None else z)

    def state(self) -> dict[str, Any]:
        return self._follower.state()

    def restore(self, saved: Saved) -> None:
        self._follower.restore(saved)

    def phase_error(self, change: Array) -> Array:
        """That of the tracker of a tube whose mesh moves in the same way."""
        return (BendingTracker if self._bends else SlidingTracker).phase_error(change)


def tracker_for(
    solution: Solution, interface: Samples
) -> BendingTracker | SlidingTracker | ChannelTracker:
    """The tracker for a solution's mesh, which was made for this interface."""
    mesh = solution.problem.mesh
    if isinstance(mesh, ChannelMesh):
        return ChannelTracker(mesh, solution)
    if isinstance(mesh, TubeMesh):
        return BendingTracker(mesh, solution.case)
    return SlidingTracker(mesh, solution, interface)
