"""One rank's part of a spline space: some whole rows of cells."""

from collections.abc import Iterable

from mpi4py import MPI

import numpy as np
from scipy import sparse

from fsi_nsch.arrays import Array, Indices
from fsi_nsch.splines.extruded import ExtrudedSpace
from fsi_nsch.splines.hierarchy import Space

Side = tuple[int, int]
"""A direction, and 0 for its low end or 1 for its high end. An `ExtrudedSpace` lists its own."""


def sharing_ranks(space: Space, cuts: Array) -> Indices:
    """For each basis function, the first and last slab between `cuts` that its support meets."""
    if len(cuts) == 2:
        return np.zeros((space.size, 2), dtype=np.int64)
    dofs, extraction = space.cell_extraction()
    slab = np.searchsorted(cuts, space.cell_boxes()[:, 0, -1], "right") - 1
    uses = sparse.csr_matrix((np.ones(dofs.size), (dofs.ravel(), slab.repeat(dofs.shape[1]))))
    supports = (abs(extraction).T @ uses).tocsr().sorted_indices()
    return supports.indices[np.column_stack([supports.indptr[:-1], supports.indptr[1:] - 1])]


class Slab:
    """One rank's cells and basis functions. By default the slab is the whole space.

    Rank k has the cells between `cuts[k]` and `cuts[k + 1]` along the last direction. Its control
    values have a row for each of its `functions`. A function that several ranks share is owned by
    the first of them, and is a ghost with the same value on the others. `ranks` gives the first and
    last rank of each function, by default from `sharing_ranks`.

    *Fine* values are the control values of the same spline in the tensor-product space `finest`,
    for the rows of functions whose support meets the slab. `jets`, `evaluate` and the traces are
    for two dimensions.
    """

    def __init__(
        self,
        space: Space,
        comm: MPI.Intracomm = MPI.COMM_SELF,
        cuts: Array | None = None,
        ranks: Indices | None = None,
    ) -> None:
        self.space, self.comm = space, comm
        self.degrees, self.finest = space.degrees, space.finest
        along = self.finest.axes[-1]
        self.cuts = along.breaks[[0, -1]] if cuts is None else cuts
        self.low, self.high = self.cuts[comm.rank : comm.rank + 2]
        ranks = sharing_ranks(space, self.cuts) if ranks is None else ranks
        self.functions = np.flatnonzero((ranks[:, 0] <= comm.rank) & (comm.rank <= ranks[:, 1]))
        self.size, self.sharing_ranks = len(self.functions), ranks[self.functions]
        self.owned = self.sharing_ranks[:, 0] == comm.rank

        boxes, (dofs, extraction) = space.cell_boxes(), space.cell_extraction()
        mine = (self.low <= boxes[:, 0, -1]) & (boxes[:, 0, -1] < self.high)
        used, local = np.unique(dofs[mine], return_inverse=True)
        self.boxes, self.dofs = boxes[mine], local.reshape(-1, dofs.shape[1])
        self.extraction: sparse.csr_matrix = extraction[used][:, self.functions]
        """`(extraction @ control)[dofs[e]]` are cell e's coefficients in the cardinal basis."""

        cells = np.searchsorted(along.breaks, [self.low, self.high])
        first, last = along.first_function[[cells[0], cells[1] - 1]]
        self.rows = slice(first, last + along.degree + 1)
        self.breaks = along.breaks[cells[0] : cells[1] + 1]
        """The distinct knots of the finest level within the slab, along the last direction."""
        self._own_rows = np.append(along.first_function, along.size)[cells[1]] - first
        in_row = self.finest.size // along.size
        self._fine = slice(self.rows.start * in_row, self.rows.stop * in_row)
        picked = sparse.eye(space.size, format="csc")[:, self.functions]
        self._to_fine = space.refine(picked).tocsr()[self._fine].sorted_indices()

    def greville(self) -> Array:
        """The control points of the identity map."""
        return self.space.greville()[self.functions]

    def supports(self) -> Array:
        """The low and the high corner of the box around each function's cells in this slab."""
        count, width = self.dofs.shape
        entries = np.ones(self.dofs.size), self.dofs.ravel(), width * np.arange(count + 1)
        cells = (sparse.csr_matrix(entries) @ abs(self.extraction)).tocsc()
        low, high = np.moveaxis(self.boxes[cells.indices], 1, 0)
        starts = cells.indptr[:-1]
        return np.stack([np.minimum.reduceat(low, starts), np.maximum.reduceat(high, starts)], 1)

    def side(self, direction: int, end: int) -> Indices:
        """The owned and ghost functions that do not vanish on one side, in order along it."""
        whole = self.space.side(direction, end)
        return np.searchsorted(self.functions, whole[np.isin(whole, self.functions)])

    def facets(self, side: Side) -> list[tuple[Side, Indices]]:
        """For each flat part of a side, which side of its cells it is, and those cells."""
        if not isinstance(self.space, ExtrudedSpace):
            direction, end = side
            edge = self.finest.axes[direction].breaks[-end]
            return [(side, np.flatnonzero(self.boxes[:, end, direction] == edge))]
        found = []
        for face in self.space.sides[side]:
            middles = self.boxes.mean(axis=1)
            middles[:, face.direction] = self.boxes[:, face.end, face.direction]
            found.append(((face.direction, face.end), np.flatnonzero(face.holds(middles))))
        return found

    def gather(self, control: Array) -> Array:
        """On every rank, the control values of the whole space."""
        whole = np.zeros((self.space.size, *control.shape[1:]))
        whole[self.functions[self.owned]] = control[self.owned]
        self.comm.Allreduce(MPI.IN_PLACE, whole)
        return whole

    def refine(self, control: Array) -> Array:
        """The fine values of the same spline."""
        return self._to_fine @ control

    def whole_fine(self, control: Array) -> Array:
        """On every rank, the control values of the same spline in all of `finest`."""
        return self.space.refine(self.gather(control))

    def basis(self, points: Array, orders: Iterable[int] = ()) -> sparse.csr_matrix:
        """Takes fine values to those at parametric points of this slab, or to a derivative."""
        return self.finest.at(points, orders)[:, self._fine]

    def jets(self, points: Array, fine: Array) -> Array:
        """At parametric points of this slab, each column's value and its two first derivatives."""
        # A point on the upper cut is evaluated in the cell below it.
        inside = np.minimum(points, [np.inf, np.nextafter(self.high, -np.inf)])
        (i, f, df), (j, g, dg) = (
            (*axis.nonzero(x), axis.nonzero(x, 1)[1])
            for axis, x in zip(self.finest.axes, inside.T, strict=True)
        )
        indices = (j[:, :, None] - self.rows.start) * self.finest.shape[0] + i[:, None]
        pairs = np.stack([g, g, dg], axis=1)[..., None] * np.stack([f, df, f], axis=1)[:, :, None]
        width = i.shape[1] * j.shape[1]
        near = fine.take(indices.reshape(-1, width), axis=0)
        return np.moveaxis(pairs.reshape(-1, 3, width) @ near, 1, 0)

    def evaluate(self, points: Array, fine: Array) -> Array:
        """The `jets` at points anywhere. All ranks must call this with the same points."""
        mine = np.searchsorted(self.cuts[1:-1], points[:, 1], "right") == self.comm.rank
        found = np.zeros((3, len(points), fine.shape[1]))
        found[:, mine] = self.jets(points[mine], fine)
        self.comm.Allreduce(MPI.IN_PLACE, found)
        return found

    def trace(self, side: Side, fine: Array) -> Array:
        """On every rank, the control values in `finest` along the whole of one side."""
        (direction, end), comm = side, self.comm
        net = fine.reshape(-1, self.finest.shape[0], *fine.shape[1:])
        if direction == 1:
            return comm.bcast(net[-end], root=end * (comm.size - 1))
        return np.concatenate(comm.allgather(net[: self._own_rows, -end]))

    def from_trace(self, side: Side, trace: Array) -> Array:
        """For the functions of `side(*side)`, the least-squares fit to a result of `trace`."""
        whole = self.space.side(*side)
        basis = self.space.refine(sparse.eye(self.space.size, format="csc")[:, whole]).tocsr()
        fitted = np.linalg.lstsq(basis[self.finest.side(*side)].toarray(), trace)[0]
        return fitted[np.isin(whole, self.functions)]


def gradient(slopes: Array, net_slopes: Array) -> Array:
    """A scalar's gradient in mapped space, from its parametric derivatives and those of the map."""
    (a, b), (c, d) = np.moveaxis(net_slopes, 2, 1)
    f, g = slopes
    return np.column_stack([d * f - b * g, a * g - c * f]) / (a * d - b * c)[:, None]
