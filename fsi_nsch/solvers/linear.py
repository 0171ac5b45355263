"""PETSc's solver for a distributed matrix of fixed sparsity: LU, or GMRES with a field split."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc

from fsi_nsch.arrays import Array, Mask
from fsi_nsch.errors import RunError, StepFailure
from fsi_nsch.parallel import largest_magnitude
from fsi_nsch.solvers.petsc_layout import Blocks, PetscLayout

CONTRACTION = 0.1
"""The most that one correction may leave of an error, for single precision to serve."""
_SPLIT = {
    "ksp_type": "gmres",
    "ksp_rtol": 1e-3,
    "ksp_max_it": 60,
    "ksp_gmres_restart": 60,
    "pc_type": "fieldsplit",
    "pc_fieldsplit_type": "multiplicative",
}


def _direct(method: str, single_precision: bool, size: int) -> dict[str, Any]:
    return {
        "ksp_type": "preonly",
        "pc_type": method,
        "pc_factor_mat_solver_type": "mumps",
        "mat_mumps_icntl_14": 100,  # per cent of room for delayed pivots
        # PORD's nested dissection leaves the least fill here, but it aborts on a dense graph.
        "mat_mumps_icntl_7": 4 if size > 2000 else 2,
    } | ({"pc_precision": "single"} if single_precision and _has_single() else {})


@contextmanager
def _defaults(prefix: str, values: Mapping[str, Any]) -> Iterator[None]:
    """Give PETSc these options for a while, but for those that the user has given."""
    options = PETSc.Options(prefix or None)
    added = [name for name in values if name not in options]
    for name in added:
        options[name] = values[name]
    try:
        yield
    finally:
        for name in added:
            del options[name]


@cache
def _has_single() -> bool:
    """Whether this PETSc was built with MUMPS in single precision too."""
    matrix = PETSc.Mat().createAIJ((1, 1), csr=([0, 1], [0], [1.0]), comm=MPI.COMM_SELF)
    pc = PETSc.PC().create(MPI.COMM_SELF)
    pc.setOptionsPrefix("probe_")
    pc.setOperators(matrix)
    try:
        with _defaults("probe_", _direct("lu", False, 1) | {"pc_precision": "single"}):
            pc.setFromOptions()
            pc.setUp()
    except PETSc.Error:
        return False
    return True


class LinearSolver:
    """The matrix and the right side are the sums of all ranks' shares.

    `single_precision` factors are meant for an iteration that corrects their answers. `splits`
    names groups of unknowns to factor apart. The user's PETSc options with this `prefix` prevail.
    """

    def __init__(
        self,
        unknowns: PetscLayout,
        pattern: Sequence[Blocks],
        prefix: str = "",
        *,
        single_precision: bool = False,
        symmetric: bool = False,
        splits: Mapping[str, Mask] | None = None,
    ) -> None:
        self.unknowns, self._pattern, self._prefix = unknowns, pattern, prefix
        self.single_precision, self._symmetric, self._splits = (
            single_precision,
            symmetric,
            splits or {},
        )
        self.matrix = unknowns.matrix(pattern)
        self.matrix.setOption(PETSc.Mat.Option.SPD, symmetric)
        self._solution, self._right = unknowns.vector(), unknowns.vector()
        self.ksp = PETSc.KSP()
        self.iterations = 0
        """Of the last solve."""

    def _options(self) -> dict[str, Any]:
        direct = _direct(
            "cholesky" if self._symmetric else "lu", self.single_precision, self.unknowns.count
        )
        if not self._splits:
            return direct
        return _SPLIT | {f"fieldsplit_{s}_{k}": v for s in self._splits for k, v in direct.items()}

    def _create(self) -> None:
        unknowns, ksp = self.unknowns, self.ksp.create(self.unknowns.comm)
        ksp.setOptionsPrefix(self._prefix or None)
        ksp.setOperators(self.matrix)
        ksp.setFromOptions()
        for name, chosen in self._splits.items():
            part = PETSc.IS().createGeneral(
                unknowns.numbers[chosen & unknowns.owned], unknowns.comm
            )
            ksp.getPC().setFieldSplitIS((name, part))
            part.destroy()

    def set_values(self, values: Sequence[Array]) -> None:
        """Fill the matrix, in the order of the pattern."""
        self.unknowns.fill(self.matrix, self._pattern, values)

    def factor(self) -> None:
        """The analysis of the sparsity is kept from the last time."""
        try:
            with _defaults(self._prefix, self._options()):
                if not self.ksp:
                    self._create()
                self.ksp.setOperators(self.matrix)
                self.ksp.setUp()
                self.ksp.setUpOnBlocks()
        except PETSc.Error as error:
            cause = [line.partition("] ")[2] for line in str(error).splitlines()][-2:]
            raise RunError(f"PETSc cannot set up its solver: {' '.join(cause)}") from None
        if self.unknowns.comm.allreduce(self.ksp.getPC().getFailedReason() != 0, MPI.LOR):
            # MUMPS keeps its error, and would refuse every later matrix.
            self.ksp.destroy()
            raise StepFailure("the LU factorisation failed")

    def use_double_precision(self) -> None:
        """Factor in double precision from now on."""
        self.single_precision = False
        self.ksp.destroy()

    def reduces_error(self, sizes: Array) -> bool:
        """Whether correcting with these factors soon removes an error of these sizes."""
        error, size = sizes, 1.0
        for _ in range(2):
            self.unknowns.add_up(error * self.unknowns.owned, self._solution)
            self.matrix.mult(self._solution, self._right)
            error = error - self._solve()
            before, size = size, largest_magnitude(self.unknowns.comm, error / sizes)
            if size <= CONTRACTION * min(before, 1):
                return True
        return False

    def solve(self, right: Array) -> Array:
        """The solution, for all unknowns that this rank holds. It is NaN if the solver fails."""
        self.unknowns.add_up(right, self._right)
        return self._solve()

    def _solve(self) -> Array:
        self.ksp.solve(self._right, self._solution)
        self.iterations = self.ksp.getIterationNumber()
        solution = self.unknowns.local_values(self._solution)
        return solution if self.ksp.getConvergedReason() > 0 else np.full_like(solution, np.nan)

    def close(self) -> None:
        """Free the memory now. In parallel, PETSc would wait for its next collection."""
        for owned in (self.ksp, self.matrix, self._solution, self._right):
            owned.destroy()
        self.unknowns.close()
