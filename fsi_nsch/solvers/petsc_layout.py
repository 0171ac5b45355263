"""How a rank describes its unknowns and its share of a matrix, and PETSc's layout of them."""

from collections.abc import Sequence
from dataclasses import dataclass

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc

from fsi_nsch.arrays import Array, Indices
from fsi_nsch.solvers.petsc_errors import petsc_errors

_CHUNK = 1 << 16
"""How many blocks are passed to PETSc in one call."""


@dataclass(frozen=True)
class Blocks:
    """Block k is dense, in the rows `row_sets[rows[k]]` and the columns `column_sets[columns[k]]`.

    The sets hold numbers of this rank's unknowns, and -1 for a row or a column to leave out.
    """

    row_sets: Indices
    column_sets: Indices
    rows: Indices
    columns: Indices


class PetscLayout:
    """This rank's unknowns, owned and ghost, and their rows in PETSc's vectors and matrices.

    `keys` identifies an unknown on every rank. `sharing_ranks` gives the first and the last rank
    that have it: the first owns it, and on the others it is a ghost.
    """

    def __init__(self, comm: MPI.Intracomm, keys: Indices, sharing_ranks: Indices) -> None:
        self.comm, self.owned = comm, sharing_ranks[:, 0] == comm.rank
        counts = comm.allgather(int(self.owned.sum()))
        self.count, self._sizes = sum(counts), (counts[comm.rank], sum(counts))
        numbers = sum(counts[: comm.rank]) + np.cumsum(self.owned) - 1
        ghosted = self.owned & (sharing_ranks[:, 1] > comm.rank)
        known, theirs = np.hstack(comm.allgather([keys[ghosted], numbers[ghosted]]))
        order = known.argsort()
        numbers[~self.owned] = theirs[order[np.searchsorted(known[order], keys[~self.owned])]]
        self.numbers = numbers.astype(PETSc.IntType)
        """The row of each unknown in PETSc's vectors and matrices."""
        self._shared = sharing_ranks[:, 0] < sharing_ranks[:, 1]
        whole = self.vector()
        with petsc_errors(comm, "lay out the unknowns"):
            self._local = PETSc.Vec().createSeq(len(keys), comm=MPI.COMM_SELF)
            rows = PETSc.IS().createGeneral(self.numbers, MPI.COMM_SELF)
            self._scatter = PETSc.Scatter().create(whole, rows, self._local, None)
        whole.destroy()

    def vector(self) -> PETSc.Vec:
        """A new distributed vector."""
        with petsc_errors(self.comm, "create a vector"):
            return PETSc.Vec().createMPI(self._sizes, comm=self.comm)

    def add_up(self, share: Array, into: PETSc.Vec) -> None:
        """Make a vector the sum of all ranks' shares."""
        self._local.array[:] = share
        with petsc_errors(self.comm, "assemble a vector"):
            into.zeroEntries()
            self._scatter.scatter(self._local, into, addv=True, mode=True)

    def local_values(self, vector: PETSc.Vec) -> Array:
        """A vector's values for this rank's owned and ghost unknowns."""
        with petsc_errors(self.comm, "update the ghosts of a vector"):
            self._scatter.scatter(vector, self._local)
        return self._local.array_r.copy()

    def matrix(self, pattern: Sequence[Blocks]) -> PETSc.Mat:
        """An empty matrix, preallocated for all ranks' blocks."""
        room, vector = [], self.vector()
        for side in (self.owned, ~self.owned):
            # A ghost row cannot tell which columns its owner has, so it counts them all.
            share = np.where(self._shared, *(_lengths(pattern, x) for x in (side | True, side)))
            self.add_up(share, vector)
            room.append(vector.array_r.astype(PETSc.IntType))
        vector.destroy()
        own, count = self._sizes
        lengths = room[0].clip(max=own), room[1].clip(max=count - own)
        with petsc_errors(self.comm, "allocate the matrix"):
            return PETSc.Mat().createAIJ((self._sizes, self._sizes), nnz=lengths, comm=self.comm)

    def fill(self, matrix: PETSc.Mat, pattern: Sequence[Blocks], values: Sequence[Array]) -> None:
        """Make the matrix the sum of all ranks' blocks."""
        with petsc_errors(self.comm, "assemble the matrix"):
            self._fill(matrix, pattern, values)

    def _fill(self, matrix: PETSc.Mat, pattern: Sequence[Blocks], values: Sequence[Array]) -> None:
        numbers = np.append(self.numbers, PETSc.IntType(-1))
        if matrix.assembled:
            matrix.zeroEntries()
        for blocks, dense in zip(pattern, values, strict=True):
            rows, columns = numbers[blocks.row_sets], numbers[blocks.column_sets]
            for start in range(0, len(dense), _CHUNK):
                some = slice(start, start + _CHUNK)
                indices = rows.take(blocks.rows[some], 0), columns.take(blocks.columns[some], 0)
                matrix.setValuesRCV(*indices, dense[some].reshape(len(indices[0]), -1), addv=True)
        matrix.assemble()

    def close(self) -> None:
        """Free PETSc's objects."""
        self._scatter.destroy()
        self._local.destroy()


def _lengths(pattern: Sequence[Blocks], counted: np.ndarray) -> Array:
    """For each row, how many entries the blocks have in the `counted` columns."""
    lengths = np.zeros(len(counted) + 1)
    for blocks in pattern:
        widths = np.append(counted, False)[blocks.column_sets].sum(axis=1)
        by_set = np.bincount(blocks.rows, widths[blocks.columns], len(blocks.row_sets))
        np.add.at(lengths, blocks.row_sets, by_set[:, None])
    return lengths[:-1]
