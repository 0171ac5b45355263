"""A multifrontal LU within one process, on threads. LAPACK factors its dense fronts.

It pivots within a front only, and so needs no new analysis for new values. Its solves read the
factors once and in order, at the speed of the memory.
"""

import ctypes
import logging
from collections.abc import Sequence
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cython_blas, cython_lapack

from fsi_nsch import threads
from fsi_nsch.arrays import Array, Indices
from fsi_nsch.errors import RunError, StepFailure
from fsi_nsch.solvers.dissection import dissect
from fsi_nsch.solvers.native import native_library
from fsi_nsch.solvers.petsc_layout import Blocks

log = logging.getLogger(__name__)

SCALING_PASSES = 3
"""Of Ruiz's equilibration, which makes the sizes that pivoting compares independent of units."""
SHARES = 4
"""Of a pass over the matrix. With a fixed number, its sums do not depend on that of the threads."""
THREADED_ENTRIES = 500_000
"""With fewer numbers in the factors, waking a thread costs more than it saves."""


@cache
def _library(single_precision: bool) -> ctypes.CDLL:
    library = native_library("frontal", "multifrontal solver", single_precision)
    address, number = ctypes.c_void_p, ctypes.c_int64
    library.multiply.argtypes = library.add_magnitudes.argtypes = [
        address,
        number,
        number,
        address,
        address,
    ]
    library.forward.argtypes = library.backward.argtypes = [address, number, address, address]
    library.factor.argtypes, library.release.argtypes = (
        [address, number, address],
        [address, number],
    )
    return library


@cache
def is_available(single_precision: bool) -> bool:
    """Whether the C code can be compiled or loaded here. If not, a warning says why, once."""
    try:
        _library(single_precision)
    except RunError as error:
        log.warning("MUMPS does the LU, which is slower, because %s", error)
        return False
    return True


@cache
def _routine(name: str) -> int:
    """The address of a routine of SciPy's BLAS or LAPACK."""
    capsule = (cython_blas.__pyx_capi__ | cython_lapack.__pyx_capi__)[name]
    api, text, obj = ctypes.pythonapi, ctypes.c_char_p, ctypes.py_object
    name_of = ctypes.PYFUNCTYPE(text, obj)(("PyCapsule_GetName", api))
    pointer_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, obj, text)(("PyCapsule_GetPointer", api))
    return pointer_of(capsule, name_of(capsule))


def _structure(*members: int | NDArray[Any]) -> Indices:
    """A C structure whose members all have 64 bits. The caller must keep the arrays alive."""
    return np.array([x.ctypes.data if isinstance(x, np.ndarray) else x for x in members], np.int64)


def _indices(*arrays: NDArray[Any]) -> list[Indices]:
    return [np.ascontiguousarray(x, np.int64) for x in arrays]


def _grouped(owners: Indices, count: int) -> list[Indices]:
    """The items in order of their owners, and where each owner's begin. -1 is no owner."""
    order = np.argsort(owners.astype(np.min_scalar_type(-count - 1)), kind="stable")
    return _indices(order, np.searchsorted(owners[order], np.arange(count + 1)))


class FrontalLU:
    """The factors of a matrix with this pattern. `supports` are those that `dissect` takes."""

    def __init__(self, pattern: Sequence[Blocks], supports: Array, single_precision: bool) -> None:
        self.tree = tree = dissect(pattern, supports)
        self._library = _library(single_precision)
        real, size, count = (
            np.float32 if single_precision else float,
            len(supports),
            len(tree.pivots),
        )
        self._pattern = [
            _indices(x.row_sets, x.column_sets, x.rows, x.columns) + _grouped(owners, count)
            for x, owners in zip(pattern, tree.owners, strict=True)
        ]
        self._parts = np.array(
            [_structure(len(x[2]), x[0].shape[1], x[1].shape[1], *x, 0) for x in self._pattern]
        )
        offsets = np.append(0, np.cumsum(tree.entries))
        self._scales = np.ones((2, size))
        self._arrays = [
            *_indices(tree.pivots, tree.starts, tree.unknowns, offsets),
            *reversed(_grouped(tree.parents, count)),
            *(np.zeros(len(tree.unknowns), kind) for kind in (np.int64, np.intc)),
            *(np.empty(length, real) for length in (offsets[-1], len(tree.unknowns))),
            np.zeros(count, np.int64),
            *self._scales,
        ]
        routines = [_routine("ds"[single_precision] + x) for x in ("getrf", "getrs", "gemm")]
        self._members = _structure(size, len(pattern), self._parts, *self._arrays, *routines)
        self._plan = self._members.ctypes.data
        subtrees, top = tree.schedule(threads.count() if offsets[-1] > THREADED_ENTRIES else 1)
        self._subtrees, (self._top,) = _indices(*subtrees), _indices(top)
        self.is_finite = True
        """Whether the values are free of NaN and infinity."""

    def set_values(self, values: Sequence[Array]) -> None:
        """Take the blocks in the order of the pattern, and keep them until the next call."""
        self._values = [np.ascontiguousarray(x, float) for x in values]
        self._parts[:, -1] = _structure(*self._values)
        self._scales[:] = 1
        for _ in range(SCALING_PASSES):
            shares = np.zeros((SHARES, *self._scales.shape))
            self._in_shares(self._library.add_magnitudes, shares)
            sums = shares.sum(axis=0)
            self.is_finite = bool(np.isfinite(sums).all())
            if self.is_finite:
                self._scales /= np.sqrt(np.where(sums > 0, sums, 1))

    def _in_shares(self, routine: Any, vectors: Any) -> None:
        """Pass over the matrix on threads. Each share of it has its own two vectors."""

        def work(shares: range) -> None:
            for share in shares:
                routine(self._plan, share, SHARES, *(x.ctypes.data for x in vectors[share]))

        count = min(len(self._subtrees), SHARES)
        threads.run_each(work, [range(first, SHARES, count) for first in range(count)])

    def _sweep(self, routine: Any, fronts: Indices, *vectors: Array) -> int:
        return routine(self._plan, len(fronts), *(x.ctypes.data for x in (fronts, *vectors)))

    def factor(self) -> None:
        """Raises `StepFailure` for a singular front, and `MemoryError` if memory runs out."""
        factor = partial(self._sweep, self._library.factor)
        try:
            failure = max(threads.run_each(factor, self._subtrees)) or factor(self._top)
        finally:
            self._library.release(self._plan, len(self.tree.pivots))
        if failure == 1:
            raise StepFailure("the matrix is singular")
        if failure:
            raise MemoryError

    def solve(self, right: Array) -> Array:
        """The solution for one right-hand side."""
        library, right = self._library, right * self._scales[0]
        # Single precision has too little range for a residual that is tiny or huge.
        size = abs(right).max(initial=0) or 1.0
        with np.errstate(invalid="ignore"):
            right /= size
            solution = np.empty_like(right)
            threads.run_each(lambda x: self._sweep(library.forward, x, right), self._subtrees)
            self._sweep(library.forward, self._top, right)
            self._sweep(library.backward, self._top, solution)
            threads.run_each(lambda x: self._sweep(library.backward, x, solution), self._subtrees)
            return solution * (size * self._scales[1])

    def multiply(self, vector: Array) -> Array:
        """The matrix times a vector, in double precision."""
        vector, product = np.ascontiguousarray(vector, float), np.zeros((SHARES, len(vector)))
        self._in_shares(self._library.multiply, [(vector, share) for share in product])
        return product.sum(axis=0)
