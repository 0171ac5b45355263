"""A distributed PETSc matrix of fixed sparsity, and its direct solver."""

from collections.abc import Sequence

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc

from fsi_nsch.arrays import Array, Indices
from fsi_nsch.errors import StepFailure


def block_entries(rows: Indices, columns: Indices) -> tuple[Indices, Indices]:
    """Row and column of every entry of dense blocks, given the rows and columns of each block."""
    i, j = np.broadcast_arrays(rows[:, :, None], columns[:, None, :])
    return i.astype(PETSc.IntType).ravel(), j.astype(PETSc.IntType).ravel()


class DirectSolver:
    """Each rank gives its own entries; repeated ones add up, and negative places are dropped.

    The matrix and its factors are distributed. Vectors are whole on every rank.
    """

    def __init__(
        self,
        comm: MPI.Intracomm,
        size: int,
        entries: Sequence[tuple[Indices, Indices]],
        symmetric: bool = False,
    ) -> None:
        self._comm = comm
        self.matrix = PETSc.Mat().create(comm)
        self.matrix.setSizes((size, size))
        self.matrix.setType("aij")
        self.matrix.setPreallocationCOO(*(np.concatenate(e) for e in zip(*entries, strict=True)))
        self.matrix.setOption(PETSc.Mat.Option.SYMMETRIC, symmetric)
        self._solution, self._right = self.matrix.createVecs()
        self._counts = np.diff(self.matrix.getOwnershipRanges())
        self._method = "cholesky" if symmetric else "lu"
        self._ksp = self._new_solver()

    def _new_solver(self) -> PETSc.KSP:
        ksp = PETSc.KSP().create(self._comm)
        ksp.setType("preonly")
        ksp.setOperators(self.matrix)
        pc = ksp.getPC()
        pc.setType(self._method)
        pc.setFactorSolverType("mumps")
        pc.setFactorSetUpSolverType()
        pc.getFactorMatrix().setMumpsIcntl(14, 100)  # per cent of room for delayed pivots
        return ksp

    def set_values(self, values: Sequence[Array]) -> None:
        """Fill the matrix, in the order of `entries`."""
        self.matrix.setValuesCOO(np.concatenate([v.ravel() for v in values]))

    def factor(self) -> None:
        pc = self._ksp.getPC()
        pc.setUp()
        if self._comm.allreduce(pc.getFailedReason() != 0, MPI.LOR):
            code = pc.getFactorMatrix().getMumpsInfog(1)
            # MUMPS keeps its error, and would refuse every later matrix.
            self._ksp.destroy()
            self._ksp = self._new_solver()
            raise StepFailure(f"the LU factorisation failed with MUMPS error {code}")

    def solve(self, right: Array) -> Array:
        self._right.array[:] = right[slice(*self._right.getOwnershipRange())]
        self._ksp.solve(self._right, self._solution)
        whole = np.empty_like(right)
        self._comm.Allgatherv(self._solution.array_r, (whole, self._counts))
        return whole

    def close(self) -> None:
        """Free the memory now. In parallel, PETSc would wait for its next collection."""
        for owned in (self._ksp, self.matrix, self._solution, self._right):
            owned.destroy()
