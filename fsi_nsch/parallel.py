"""What MPI ranks do together, and what only the first does."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from mpi4py import MPI

import numpy as np

from fsi_nsch.arrays import Array, Indices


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


def funnel[T](comm: MPI.Intracomm, pieces: Iterator[T], use: Callable[[Iterator[T]], None]) -> None:
    """Call `use` on rank 0 with `pieces`, an iterator that all ranks must advance together.

    If `use` fails, rank 0 still exhausts the iterator, so that no other rank waits for ever.
    """

    def work() -> None:
        try:
            use(pieces)
        except Exception:
            deque(pieces, 0)
            raise

    if comm.rank > 0:
        deque(pieces, 0)
    on_root(comm, work)


def largest(comm: MPI.Intracomm, values: Array, points: Array) -> tuple[float, Array]:
    """The largest of all ranks' values, with its row of `points`. NaN counts as the largest."""
    best = values.argmax()
    found = comm.allgather((values[best], points[best]))
    value, point = found[int(np.argmax([value for value, _ in found]))]
    return float(value), point


def largest_magnitude(comm: MPI.Intracomm, values: Array) -> float:
    """The largest absolute value over all ranks, or 0 if none has any."""
    return float(np.max(comm.allgather(abs(values).max(initial=0.0))))


@dataclass(frozen=True)
class Rows:
    """This rank's own rows of an array that no rank holds whole. Their `numbers` increase."""

    numbers: Indices
    values: Array
    count: int

    def in_order(self, comm: MPI.Intracomm, size: int = 8192) -> Iterator[Array]:
        """The whole array, `size` rows at a time. Only on rank 0 are they filled in."""
        for start in range(0, self.count, size):
            mine = slice(*np.searchsorted(self.numbers, [start, start + size]))
            shape = (min(size, self.count - start), *self.values.shape[1:])
            rows = np.empty(shape, self.values.dtype)
            for numbers, values in comm.gather((self.numbers[mine], self.values[mine])) or ():
                rows[numbers - start] = values
            yield rows
