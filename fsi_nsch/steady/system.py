"""The steady meniscus of a rigid tube in its own frame, with Ca among the unknowns."""

from dataclasses import replace
from math import sqrt

import numpy as np
import ufl
from dolfinx import fem

from fsi_nsch.arrays import Array
from fsi_nsch.fem.kernel import Kernel
from fsi_nsch.meshes.tube import TubeMesh
from fsi_nsch.problem.system import Stage, System
from fsi_nsch.problem.tube import TubeProblem
from fsi_nsch.solvers.linear import LinearSolver
from fsi_nsch.solvers.petsc_layout import Blocks, PetscLayout

SPEED, CAPILLARY = -2, -1
"""The places of the two extra unknowns, after the control values."""


class SteadySystem:
    """The transient equations with no change at any mesh point, on a mesh that moves at a speed U.

    Two equations pay for U and Ca. One holds the contact line at the centre of the mesh. The other
    is the pseudo-arclength condition: in the plane of Ca and the tip's position, the solution lies
    on the line through the prediction that is normal to the branch. With these rows the matrix is
    regular at a fold, and the meniscus cannot slide along the tube.
    """

    def __init__(self, problem: TubeProblem) -> None:
        self._problem = problem
        numbering, slab, comm = problem.numbering, problem.slabs["fluid"], problem.comm
        self._system = system = System(
            numbering, problem.physics, problem.parameters, assembly=problem.case.solver.assembly
        )
        self.free = np.concatenate([system.free, numbering.size + np.arange(2)])

        fluid = system.regions["fluid"]
        residual = problem.physics.fluid_residual(fluid.state)
        directions = [
            (fluid.mesh_history, np.tile([0.0, 1.0], (slab.size, 1))),
            (fluid.values, problem.inflow[numbering.index["fluid"]]),
        ]
        self._columns = []
        for function, control in directions:
            direction = fem.Function(function.function_space)
            fluid.patch.assign(direction, control)
            derivative = ufl.derivative(residual, function, direction)
            self._columns.append(Kernel.of(fluid.patch, derivative, "steady Jacobian"))

        assert isinstance(problem.mesh, TubeMesh)
        middle = len(problem.mesh.upstream)
        ends = slab.finest.at(np.array([[slab.finest.axes[0].cells, middle], [0.0, middle]]))
        ends = ends[:, slab.functions].toarray() * slab.owned
        near = np.flatnonzero(ends.any(axis=0))
        self._places, self._basis = numbering.of("fluid", "c")[near, 0], ends[:, near]

        each = np.arange(len(system.free))
        extra, one = len(each) + np.arange(2)[None], np.zeros(1, dtype=int)
        border = [
            Blocks(each[:, None], extra, each, 0 * each),
            Blocks(extra, each[:, None], 0 * near, numbering.unknowns()[self._places]),
            Blocks(extra[:, 1:], extra[:, 1:], one, one),
        ]
        keys = np.append(numbering.keys[system.free], [SPEED, CAPILLARY])
        sharing_ranks = np.vstack([numbering.sharing_ranks[system.free], [[0, comm.size - 1]] * 2])
        unknowns, single_precision = (
            PetscLayout(comm, keys, sharing_ranks),
            problem.case.reuse_jacobian,
        )
        self.solver = LinearSolver(
            unknowns, system.pattern + border, single_precision=single_precision
        )

    def set_prediction(
        self, points: Array, capillary: float, tangent: Array, start: Array, damping: float
    ) -> None:
        """Predict this Ca, and a meniscus along the centre of the mesh with these control points.

        The condition is tangent · (Ca - predicted, z_tip - predicted) = 0. With `damping`, the
        solve is only a step of length 1/damping from the values `start` toward the steady state.
        """
        self._capillary, self._by_capillary = capillary, tangent[0] * (self._problem.comm.rank == 0)
        # Near its place the tip lies at -c √2 Cn from it.
        self._rows = self._basis * [[1], [-tangent[1] * sqrt(2) * self._problem.case.fluids.cahn]]
        start = start[:SPEED]
        self._stage = Stage(0.0, damping, 0.0, start, -damping * start, {"fluid": points}, {})

    def _begin(self, values: Array) -> Array:
        """Set the frame's speed, and return the control values with their inflow."""
        problem = self._problem
        motion = np.array([0, values[SPEED]]) - self._stage.shift * self._stage.points["fluid"]
        self._system.begin(replace(self._stage, mesh_history={"fluid": motion}))
        prescribed = problem._held + values[CAPILLARY] * problem.inflow
        return np.where(problem.numbering.dirichlet, prescribed, values[:SPEED])

    def residual(self, values: Array) -> Array:
        conditions = self._rows @ values[self._places]
        conditions[1] += self._by_capillary * (values[CAPILLARY] - self._capillary)
        return np.concatenate([self._system.residual(self._begin(values)), conditions])

    def jacobian(self, values: Array) -> list[Array]:
        blocks = self._system.jacobian(self._begin(values))
        columns = np.column_stack([self._system.assemble({"fluid": f}) for f in self._columns])
        return [*blocks, columns, self._rows.T, np.array([self._by_capillary])]

    def close(self) -> None:
        self.solver.close()
