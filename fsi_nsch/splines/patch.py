"""A spline space as DOLFINx objects: a mesh, function spaces and measures."""

from collections.abc import Mapping

from mpi4py import MPI

import basix.ufl
import dolfinx
import numpy as np
import ufl
from dolfinx import cpp, fem
from scipy import sparse

from fsi_nsch.arrays import Array, Indices, Mask
from fsi_nsch.splines.element import cardinal_element, tabulate
from fsi_nsch.splines.hierarchy import Space

Side = tuple[int, int]
"""A direction, and 0 for its low end or 1 for its high end."""

_FACETS: Mapping[Side, int] = {(1, 0): 0, (0, 0): 1, (0, 1): 2, (1, 1): 3}


class Patch:
    """This rank's cells of a two-dimensional spline space, mapped by a spline of the same space.

    The ranks cut the cells into slabs along the last direction, and each holds its slab as a
    serial DOLFINx mesh of unconnected cells. Only the dof map and `extraction` join them, so
    DOLFINx needs to know nothing of knots, smoothness or the other ranks.

    `keep` picks a part of the cells.
    """

    def __init__(self, space: Space, comm: MPI.Intracomm, keep: Mask | None = None) -> None:
        self.space, self.comm = space, comm
        dofs, extraction = space.cell_extraction()
        chosen = np.arange(len(dofs)) if keep is None else np.flatnonzero(keep)
        if len(chosen) < comm.size:
            raise ValueError(f"{len(chosen)} cells cannot be shared among {comm.size} ranks")
        cells = np.array_split(chosen, comm.size)[comm.rank]

        shape = basix.ufl.element("Lagrange", "quadrilateral", max(space.degrees), shape=(2,))
        at_nodes = tabulate(space.degrees, shape.basix_element.points)
        nodes = np.arange(len(cells) * len(at_nodes)).reshape(len(cells), -1)
        self.mesh = dolfinx.mesh.create_mesh(MPI.COMM_SELF, nodes, shape, np.zeros((nodes.size, 2)))
        to_nodes = sparse.kron(sparse.eye(len(cells)), at_nodes) @ extraction[dofs[cells].ravel()]
        self._to_nodes = to_nodes.tocsr()[self.mesh.geometry.input_global_indices]
        self.move(space.greville())

        self._cells = cells[self.mesh.topology.original_cell_index]
        used, local = np.unique(dofs[self._cells], return_inverse=True)
        self._dofs = local.reshape(len(cells), -1).astype(np.int32)
        self.extraction: sparse.csr_matrix = extraction[used]
        """Takes the control values of the whole space to this rank's DOLFINx coefficients."""
        self._transpose = self.extraction.T.tocsr()

    def function_space(self, components: int | None = None) -> fem.FunctionSpace:
        """The spline space with a vector of `components` values, or with scalar ones."""
        element = cardinal_element(self.space.degrees)
        if components is not None:
            element = basix.ufl.blocked_element(element, shape=(components,))
        broken = fem.functionspace(self.mesh, element)
        block = components or 1
        dofmap = cpp.fem.DofMap(
            broken.dofmap.dof_layout,
            dolfinx.common.IndexMap(MPI.COMM_SELF, self.extraction.shape[0]),
            block,
            cpp.graph.AdjacencyList_int32(self._dofs),
            block,
        )
        joined = cpp.fem.FunctionSpace_float64(
            self.mesh._cpp_object, broken.element._cpp_object, dofmap
        )
        return fem.FunctionSpace(self.mesh, element, joined)

    def measures(
        self, sides: Mapping[str, Side], degree: int
    ) -> tuple[ufl.Measure, dict[str, ufl.Measure]]:
        """`dx`, and a `ds` for each named side, with Gauss rules exact to `degree`."""
        rule = {"quadrature_degree": degree}
        facets = [(number, self._facets(side)) for number, side in enumerate(sides.values())]
        ds = ufl.Measure("ds", self.mesh, subdomain_data=facets, metadata=rule)
        dx = ufl.Measure("dx", self.mesh, metadata=rule)
        return dx, {name: ds(number) for number, name in enumerate(sides)}

    def parametric_areas(self) -> fem.Function:
        """The area of each cell before it is mapped."""
        areas = fem.Function(fem.functionspace(self.mesh, ("DG", 0)))
        sizes = np.diff(self.space.cell_boxes()[self._cells], axis=1)
        areas.x.array[areas.function_space.dofmap.list[:, 0]] = sizes.prod(axis=(1, 2))
        return areas

    def move(self, points: Array) -> None:
        """Place the mesh by the control points of its map."""
        self.mesh.geometry.x[:, :2] = self._to_nodes @ points

    def assign(self, function: fem.Function, control: Array) -> None:
        """Set a function from control values, one row for each basis function."""
        function.x.array[:] = (self.extraction @ control).ravel()

    def assemble_scalar(self, form: fem.Form) -> float:
        """The integral over the cells of all ranks."""
        return self.comm.allreduce(fem.assemble_scalar(form))

    def assemble_vector(self, form: fem.Form) -> Array:
        """This rank's share of a linear form, one row for each basis function."""
        local = fem.assemble_vector(form).array
        return self._transpose @ local.reshape(self.extraction.shape[0], -1)

    def _facets(self, side: Side) -> Indices:
        direction, end = side
        edge = self.space.finest.axes[direction].breaks[-end]
        cells = np.flatnonzero(self.space.cell_boxes()[self._cells, end, direction] == edge)
        return np.stack([cells, np.full_like(cells, _FACETS[side])], 1).ravel().astype(np.int32)
