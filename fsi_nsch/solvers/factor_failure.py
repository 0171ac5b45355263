"""Why a factorisation failed. The codes are values of MUMPS's INFOG(1)."""

from dataclasses import dataclass

from mpi4py import MPI

from petsc4py import PETSc

from fsi_nsch.errors import RunError, StepFailure
from fsi_nsch.solvers.petsc_errors import MEMORY_ADVICE

_WORKSPACE = {-8, -9, -11, -12, -14, -15, -17, -20}
"""A work array or a buffer was too small. A larger ICNTL(14) cures these."""
_MEMORY = {-5, -7, -13, -19}
"""An allocation failed, or would exceed ICNTL(23)."""
_SINGULAR = {-6, -10}
_INDEFINITE = -40
_REASON = PETSc.PC.FailedReason


@dataclass(frozen=True)
class FactorFailure:
    """A failed factorisation, as every rank sees it."""

    reason: int
    """PETSc's `PCFailedReason`."""
    code: int = 0
    """MUMPS's error, or 0 if the user chose another package."""
    workspace: int = 0
    """The extra workspace that MUMPS had, in per cent."""
    megabytes: int = 0
    """MUMPS's estimate of the memory that it needs, over all ranks."""

    @property
    def lacks_workspace(self) -> bool:
        """Whether MUMPS may succeed with more workspace."""
        return self.code in _WORKSPACE

    def error(self, unknowns: int) -> RunError | StepFailure:
        """A `StepFailure` if another matrix may do better, and otherwise a `RunError`."""
        what = f"the factorisation of {unknowns:,} unknowns"
        source = f"MUMPS error {self.code}" if self.code else f"PETSc's reason {self.reason}"
        zero_pivot = self.reason in (
            _REASON.FACTOR_STRUCT_ZEROPIVOT,
            _REASON.FACTOR_NUMERIC_ZEROPIVOT,
        )
        if self.code == _INDEFINITE:
            return StepFailure("the matrix is not positive definite")
        if self.code in _SINGULAR or zero_pivot:
            return StepFailure("the matrix is singular")
        if self.lacks_workspace:
            return RunError(
                f"{what} is out of workspace, even with {self.workspace} % more than its estimate "
                f"({source}); {MEMORY_ADVICE}"
            )
        if self.code in _MEMORY or self.reason == _REASON.FACTOR_OUTMEMORY:
            need = f"; it needs about {self.megabytes:,} MB" * (self.megabytes > 0)
            return RunError(f"{what} is out of memory ({source}){need}; {MEMORY_ADVICE}")
        return RunError(f"{what} failed ({source})")


def factor_failure(pc: PETSc.PC, comm: MPI.Intracomm) -> FactorFailure | None:
    """The failure on any rank, if there is one, of a preconditioner that was just set up."""
    return next(filter(None, comm.allgather(_local_failure(pc))), None)


def _local_failure(pc: PETSc.PC) -> FactorFailure | None:
    if pc.getType() == "fieldsplit":
        for part in pc.getFieldSplitSubKSP():
            if failure := _local_failure(part.getPC()):
                return failure
    reason = pc.getFailedReason()
    if reason == _REASON.NOERROR:
        return None
    if pc.getType() not in ("lu", "cholesky") or pc.getFactorSolverType() != "mumps":
        return FactorFailure(reason)
    factors = pc.getFactorMatrix()
    return FactorFailure(
        reason, factors.getMumpsInfog(1), factors.getMumpsIcntl(14), factors.getMumpsInfog(17)
    )
