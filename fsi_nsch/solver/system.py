"""The monolithic system of fluid and wall: its residual and its Jacobian."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

from mpi4py import MPI

import numpy as np
from dolfinx import fem

from fsi_nsch.arrays import Array, Indices, Mask
from fsi_nsch.forms.physics import Physics
from fsi_nsch.meshes.tube import SIDES, WALL_SIDES
from fsi_nsch.parameters import OF_THE_STEP, Parameter
from fsi_nsch.remember import Saved
from fsi_nsch.solver.compiler import compile_form
from fsi_nsch.solver.linear import DirectSolver, block_entries
from fsi_nsch.solver.mesh_motion import MeshMotion, near_wall_extension
from fsi_nsch.solver.numbering import Numbering
from fsi_nsch.solver.region import Region
from fsi_nsch.splines.hierarchy import Space
from fsi_nsch.splines.matrix import ExtractedMatrix
from fsi_nsch.splines.patch import Patch


@dataclass(frozen=True)
class Stage:
    """The data of one implicit solve, in which the rate of y is `shift * y + history`."""

    time: float
    shift: float
    inverse_step: float
    guess: Array
    """Control values to start from. The fixed ones are final, and `points` fit these."""
    history: Array
    points: Mapping[str, Array]
    mesh_history: Mapping[str, Array]


class System:
    """Assembles on this rank's cells. Vectors of control values are whole on every rank."""

    def __init__(
        self,
        spaces: Mapping[str, Space],
        numbering: Numbering,
        physics: Physics,
        parameters: Mapping[str, Parameter],
        comm: MPI.Intracomm,
    ) -> None:
        self.numbering, self.comm = numbering, comm
        self.free = np.flatnonzero(~numbering.fixed)
        self._varying = {name: value for name, value in parameters.items() if callable(value)}
        numbers = {name: 0.0 if callable(value) else value for name, value in parameters.items()}
        numbers |= dict.fromkeys(OF_THE_STEP, 0.0)

        def region(name: str, keep: Mask | None = None) -> Region:
            patch = Patch(spaces[name], comm, keep)
            return Region(patch, physics.fields_of(name), SIDES[name], physics, numbers)

        self.regions = {name: region(name) for name in spaces}
        self._residuals, self._matrices = {}, []
        self.entries: list[tuple[Indices, Indices]] = []
        """Where the values of `jacobian` stand in the matrix of the unknowns."""
        unknown = numbering.unknowns()
        for name, part in self.regions.items():
            weak_form = physics.fluid_residual if name == "fluid" else physics.wall_residual
            residual = weak_form(part.state)
            self._residuals[name] = compile_form(residual, f"{name} residual")
            jacobian = compile_form(part.by_fields(residual), f"{name} Jacobian")
            matrix = ExtractedMatrix(part.patch, jacobian)
            self._matrices.append(matrix)
            own = unknown[numbering.index[name]]
            self.entries.append(block_entries(own[matrix.rows], own[matrix.columns]))

        self._near_wall = None
        if "wall" in spaces:
            self._wetted = numbering.of("wall", "u", WALL_SIDES["wall"])
            self._motion = MeshMotion(self.regions["fluid"].patch)
            extension = near_wall_extension(spaces["fluid"])
            dofs, extraction = spaces["fluid"].cell_extraction()
            moved = (extraction @ extension).getnnz(axis=1)[dofs].any(axis=1)
            self._near_wall = near = region("fluid", moved)
            # UFL cannot differentiate second derivatives by the mesh, so VMS is left out here.
            by_mesh = near.by_mesh(physics.galerkin_residual(near.state))
            matrix = ExtractedMatrix(near.patch, compile_form(by_mesh, "mesh Jacobian"), extension)
            self._matrices.append(matrix)
            rows = unknown[numbering.index["fluid"]][matrix.rows]
            self.entries.append(block_entries(rows, unknown[self._wetted][matrix.columns]))

    @cached_property
    def solver(self) -> DirectSolver:
        return DirectSolver(self.comm, len(self.free), self.entries)

    def deform(
        self, undeformed: Mapping[str, Array], values: Array, start: Array, iterations: int = 1
    ) -> dict[str, Array]:
        """The control points, with the fluid's moved to fit the wall of `values`.

        `start` is a displacement of the fluid's points that is near the one sought.
        """
        points = dict(undeformed)
        if self._near_wall is not None:
            for _ in range(iterations):
                start = self._motion.follow(points["fluid"], values[self._wetted], start)
            points["fluid"] = points["fluid"] + start
        return points

    def begin(self, stage: Stage) -> None:
        """Set the data of the solve that follows. Its points must come from `deform`."""
        self.stage = stage
        for name, region in self.regions.items():
            self._begin(region, name)

    def _begin(self, region: Region, name: str) -> None:
        stage, index = self.stage, self.numbering.index[name]
        region.set_parameters(
            {"time": stage.time, "shift": stage.shift, "inverse_step": stage.inverse_step}
            | {name: value(stage.time) for name, value in self._varying.items()}
        )
        region.patch.assign(region.history, stage.history[index])
        region.patch.assign(region.mesh_history, stage.mesh_history[name])

    def points(self, values: Array) -> dict[str, Array]:
        """The stage's control points, with the fluid's moved to fit the wall of `values`."""
        points = dict(self.stage.points)
        if self._near_wall is not None:
            correction = values[self._wetted] - self.stage.guess[self._wetted]
            points["fluid"] = points["fluid"] + self._motion.extend(correction)
        return points

    def load(self, values: Array, points: Mapping[str, Array]) -> None:
        """Make the forms see these control values and points."""
        for name, region in self.regions.items():
            region.load(values[self.numbering.index[name]], points[name])

    def residual(self, values: Array) -> Array:
        """The residual of each unknown's equation."""
        self.load(values, self.points(values))
        return self.assemble(self._residuals)

    def assemble(self, forms: Mapping[str, fem.Form]) -> Array:
        """The sum of a linear form for each region, at the loaded state, for each unknown."""
        total = np.zeros(self.numbering.size)
        for name, form in forms.items():
            total[self.numbering.index[name]] += self.regions[name].patch.assemble_vector(form)
        self.comm.Allreduce(MPI.IN_PLACE, total)
        return total[self.free]

    def jacobian(self, values: Array) -> list[Array]:
        """This rank's share of the Jacobian, in the order of `entries`."""
        return self._jacobian(values, self.points(values))

    def _jacobian(self, values: Array, points: Mapping[str, Array]) -> list[Array]:
        self._linearised = replace(self.stage, guess=values, points=points)
        self.load(values, points)
        if self._near_wall is not None:
            self._begin(self._near_wall, "fluid")
            self._near_wall.load(values[self.numbering.index["fluid"]], points["fluid"])
        return [matrix.assemble() for matrix in self._matrices]

    def jacobian_state(self) -> dict[str, Any]:
        """Where the last Jacobian was taken."""
        stage, by_field = self._linearised, self.numbering.by_field
        return asdict(stage) | {"guess": by_field(stage.guess), "history": by_field(stage.history)}

    def factor_again(self, saved: Saved) -> None:
        """Factor the Jacobian of that `jacobian_state`."""
        joined = {name: self.numbering.joined(saved[name]) for name in ("guess", "history")}
        parts: dict[str, Any] = {**saved, **joined}
        self.begin(Stage(**parts))
        self.solver.set_values(self._jacobian(self.stage.guess, self.stage.points))
        self.solver.factor()

    def close(self) -> None:
        if "solver" in vars(self):
            self.solver.close()
        if self._near_wall is not None:
            self._motion.close()
