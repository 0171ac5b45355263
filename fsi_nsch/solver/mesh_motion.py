"""The separate elasticity solve that carries the wall's displacement into the fluid mesh."""

import numpy as np
import ufl
from dolfinx import fem
from scipy import sparse

from fsi_nsch.arrays import Array
from fsi_nsch.forms.mesh_motion import mesh_elasticity
from fsi_nsch.meshes.quality import inverted_cell
from fsi_nsch.meshes.tube import FLUID_SIDES
from fsi_nsch.solver.compiler import compile_form
from fsi_nsch.solver.linear import DirectSolver, block_entries
from fsi_nsch.solver.region import QUADRATURE_DEGREE
from fsi_nsch.splines.hierarchy import Space
from fsi_nsch.splines.matrix import ExtractedMatrix
from fsi_nsch.splines.patch import Patch
from fsi_nsch.splines.space import linear_weights

NEAR_LINES = 5


def near_wall_extension(space: Space) -> sparse.csr_matrix:
    """Takes values on the wall to the fluid's control points, fading out over a few lines.

    The Jacobian uses this in place of the elastic extension, which is dense. The two agree on the
    wall, and how the mesh moves inside does not change the physics.
    """
    across, along = space.greville().T
    lines = np.ceil(across.max() - across)
    fade = np.maximum(1 - lines / min(NEAR_LINES, lines.max()), 0)
    extension = sparse.diags(fade) @ linear_weights(along, along[space.side(*FLUID_SIDES["wall"])])
    extension.eliminate_zeros()
    return extension.tocsr()


class MeshMotion:
    """The mesh is held at the inlet and the outlet, and slides along the axis."""

    def __init__(self, patch: Patch) -> None:
        self._patch = patch
        space = patch.function_space(2)
        dx, _ = patch.measures({}, QUADRATURE_DEGREE)
        self._displacement = d = fem.Function(space)
        force = ufl.derivative(mesh_elasticity(d, patch.parametric_areas(), dx), d)
        self._force = compile_form(force, "mesh motion")
        stiffness = compile_form(ufl.derivative(force, d), "mesh stiffness")
        self._stiffness = ExtractedMatrix(patch, stiffness)

        sides = {name: patch.space.side(*side) for name, side in FLUID_SIDES.items()}
        self._wall = sides["wall"]
        self._on_wall = np.isin(self._stiffness.columns, self._wall)
        self._free = np.ones((patch.space.size, 2), dtype=bool)
        self._free[sides["axis"], 0] = False
        for name in ("wall", "inlet", "outlet"):
            self._free[sides[name]] = False
        number = np.where(self._free, np.cumsum(self._free).reshape(-1, 2) - 1, -1)
        entries = block_entries(number[self._stiffness.rows], number[self._stiffness.columns])
        self._solver = DirectSolver(patch.comm, int(self._free.sum()), [entries], True)

    def follow(self, undeformed: Array, wall_displacement: Array, start: Array) -> Array:
        """One Newton step from the displacement `start`, toward the one that fits this wall.

        One is enough from the last time step's. It is shortened where it would fold a cell.
        """
        patch = self._patch
        patch.move(undeformed)
        patch.assign(self._displacement, start)
        self._factor()
        carried = start + self.extend(wall_displacement - start[self._wall])
        force = patch.comm.allreduce(patch.assemble_vector(self._force))
        relaxation = np.zeros_like(start)
        relaxation[self._free] = -self._solver.solve(force[self._free])
        for part in (1, 0.3, 0.1):
            moved = carried + part * relaxation
            if inverted_cell(patch.space, undeformed + moved) is None:
                return moved
        return carried

    def _factor(self) -> None:
        blocks = self._stiffness.assemble()
        self._solver.set_values([blocks])
        self._solver.factor()
        self._wall_blocks = blocks[self._on_wall]

    def extend(self, wall_displacement: Array) -> Array:
        """The change of every control point's displacement, for a small one on the wall."""
        displacement = np.zeros(self._free.shape)
        displacement[self._wall] = wall_displacement
        rows, columns = self._stiffness.rows[self._on_wall], self._stiffness.columns[self._on_wall]
        load = np.zeros_like(displacement)
        np.subtract.at(
            load, rows, np.einsum("eij,ej->ei", self._wall_blocks, displacement[columns])
        )
        displacement[self._free] = self._solver.solve(self._patch.comm.allreduce(load)[self._free])
        return displacement

    def close(self) -> None:
        self._solver.close()
