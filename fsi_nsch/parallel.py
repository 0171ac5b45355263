"""Work that only the first MPI rank does."""

from collections.abc import Callable

from mpi4py import MPI


def on_root[T](comm: MPI.Intracomm, work: Callable[[], T]) -> T:
    """Do `work` on rank 0. Every rank gets its result, or raises its error."""
    if comm.size == 1:
        return work()
    result, error = None, None
    if comm.rank == 0:
        try:
            result = work()
        except Exception as caught:
            error = caught
    result, error = comm.bcast((result, error))
    if error is not None:
        raise error
    return result
