"""A rank's sparse matrix with dense blocks between nodes, and its incomplete LU, on threads.

A node is the set of unknowns that belong to one spline function. Nodes may have different fields.
PETSc's own matrices hold only double precision and blocks of one size, and its incomplete LU is
unstable on the long cells of a tube.
"""

import ctypes
from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from fsi_nsch import threads
from fsi_nsch.arrays import Array, Indices, Mask
from fsi_nsch.errors import RunError
from fsi_nsch.solvers.native import native_library
from fsi_nsch.solvers.petsc_layout import Blocks

COMPENSATION = 0.5
"""The part of the dropped fill's magnitude that the incomplete LU adds to its diagonal."""
MOST_FIELDS = 64
"""Each has a bit in a word."""
FEWEST_LANES = 8
"""The C code is compiled for nodes of up to this many unknowns, or twice as many, and so on."""
THREADED_NODES = 2000
"""With fewer nodes, waking a thread costs more than it saves."""
Reals = NDArray[np.floating]


@cache
def _library(single_precision: bool, lanes: int) -> ctypes.CDLL:
    return native_library("node_matrix", "multigrid solver", single_precision, LANES=lanes)


def obstacle(fields: int, single_precision: bool) -> str | None:
    """Why there can be no `NodeMatrix` for this many components and scalars, if that is so."""
    if fields > MOST_FIELDS:
        return f"it takes {MOST_FIELDS} components and scalar unknowns at most, not {fields}"
    try:
        _library(single_precision, FEWEST_LANES)
    except RunError as error:
        return str(error)
    return None


class _Structure:
    """A C structure whose members all have 64 bits. It keeps its arrays alive."""

    def __init__(self, *members: int | NDArray[Any]) -> None:
        self._members = members
        self._words = np.array([_word(x).value for x in members], np.int64)
        self.ctypes = self._words.ctypes


def _word(x: Any) -> ctypes.c_int64:
    """An argument for C: a whole number, or the address of an array or a structure."""
    return ctypes.c_int64(x.ctypes.data if hasattr(x, "ctypes") else int(x))


def _narrow(*arrays: NDArray[Any]) -> list[NDArray[np.int32]]:
    return [np.ascontiguousarray(x, np.int32) for x in arrays]


class NodeMatrix:
    """The unknowns are numbered node by node.

    Parameters
    ----------
    fields
        Which fields each node has. Each has at least one.
    graph
        Which nodes are coupled. It is symmetric, and has its diagonal.
    pieces
        Bounds of ranges of nodes that are not coupled to each other, which threads factor at once.
        The nodes after the last bound are factored afterwards.
    smoothed
        The incomplete LU leaves out all nodes from this one on.
    single_precision
        Whether the values, the factors and the vectors have it.
    """

    def __init__(
        self,
        fields: Mask,
        graph: sparse.csr_matrix,
        pieces: Sequence[int],
        smoothed: int,
        single_precision: bool,
    ) -> None:
        self.count, self._smoothed, sizes = len(fields), smoothed, fields.sum(axis=1)
        self.real: type[np.floating] = np.float32 if single_precision else np.float64
        lanes = max(FEWEST_LANES, 1 << (int(sizes.max()) - 1).bit_length())
        self._library = _library(single_precision, lanes)
        self._pieces, self._rest = list(pairwise(pieces)), [(pieces[-1], smoothed)]
        self.first = first = np.append(0, np.cumsum(sizes))
        """Each node's first unknown."""
        self.size = int(first[-1])
        halves = sparse.vstack([sparse.tril(graph, format="csr"), sparse.triu(graph, 1, "csr")])
        halves.sort_indices()
        nodes, begins = halves.indices, np.ones(halves.nnz + 1, dtype=bool)
        begins[1:-1] = np.diff(nodes) != 1
        begins[halves.indptr] = True
        bounds = np.flatnonzero(begins)
        lowest = first[nodes[bounds[:-1]]]
        lengths = first[nodes[bounds[1:] - 1] + 1] - lowest
        run_starts = np.searchsorted(bounds, halves.indptr)
        widths = np.diff(np.append(0, np.cumsum(lengths))[run_starts])
        self._offsets = np.append(0, np.cumsum(widths * np.tile(sizes, 2)))
        bits = fields @ (np.uint64(1) << np.arange(fields.shape[1], dtype=np.uint64))
        node_of, runs = _narrow(np.arange(self.count).repeat(sizes), np.c_[lowest, lengths])
        self._pattern = _Structure(
            self.count, first, bits, node_of, run_starts, self._offsets, runs
        )
        # The last column is read as a whole vector.
        self.values: Reals = np.zeros(self._offsets[-1] + lanes, self.real)
        self._factors: Reals = np.empty_like(self.values)

    def _run(self, name: str, *arguments: Any, ranges: Sequence[tuple[int, int]] = ()) -> int:
        """Call a C function for these ranges of nodes at once, by default for all nodes."""
        routine, words = (
            getattr(self._library, name),
            [_word(x) for x in (self._pattern, *arguments)],
        )
        shares = threads.count() if self.count >= THREADED_NODES else 1
        ranges = ranges or list(pairwise(self.count * np.arange(shares + 1) // shares))

        def work(some: Sequence[tuple[int, int]]) -> int:
            return max(routine(*words, _word(begin), _word(end)) for begin, end in some)

        shares = min(shares, len(ranges))
        return max(threads.run_each(work, [ranges[number::shares] for number in range(shares)]))

    def describe(self, blocks: Blocks, place: Indices) -> _Structure:
        """Blocks for `fill`. `place` takes the numbers of their unknowns to this matrix's."""
        sets = [np.append(place, -1)[x] for x in (blocks.row_sets, blocks.column_sets)]
        arrays = _narrow(*sets, blocks.rows, blocks.columns)
        return _Structure(len(blocks.rows), *(x.shape[1] for x in sets), *arrays)

    def fill(self, pattern: Sequence[_Structure], values: Sequence[Array]) -> None:
        """Make the matrix the sum of these blocks, whose values must be contiguous."""
        self.values[:] = 0
        for blocks, dense in zip(pattern, values, strict=True):
            self._run("add_blocks", blocks, dense, self.values, 0, 0)

    def exact_product(
        self, pattern: Sequence[_Structure], values: Sequence[Array], vector: Array
    ) -> Array:
        """The product of a vector with the blocks themselves, in double precision."""
        product = np.zeros(self.size)
        for blocks, dense in zip(pattern, values, strict=True):
            self._run("add_blocks", blocks, dense, 0, vector, product)
        return product

    def positions(self, rows: Indices, columns: Indices) -> Indices:
        """Where these entries stand in `values`; -1 for one that is not in the pattern."""
        arrays = [np.ascontiguousarray(x, np.int64) for x in (rows, columns, np.empty_like(rows))]
        self._library.positions(*map(_word, (self._pattern, *arrays, len(rows))))
        return arrays[-1]

    def add_product(self, vector: Reals, to: Reals, sign: int = 1) -> None:
        """Add the matrix times a vector to another, or with a `sign` of -1 subtract it."""
        self._run("multiply", self.values, vector, to, sign)

    def factor(self, additions: Sequence[tuple[Indices, Reals]] = ()) -> bool:
        """The incomplete LU, with these additions at these `positions`. False if it is singular."""
        factors, compensation = self._factors, np.array([COMPENSATION], float)
        factors[:] = self.values
        for positions, values in additions:
            factors[positions] += values
        for ranges in (self._pieces, self._rest):
            if (failure := self._run("factor", factors, compensation, ranges=ranges)) == 2:
                raise MemoryError
            if failure:
                return False
        return True

    def smooth(self, vector: Reals) -> None:
        """Solve with the incomplete LU, in place."""
        vector[self.first[self._smoothed] :] = 0
        for ranges in (self._pieces, self._rest):
            self._run("forward", self._factors, vector, ranges=ranges)
        for ranges in (self._rest, self._pieces):
            self._run("backward", self._factors, vector, ranges=ranges)


class Transfer:
    """Between a matrix and a coarser one. `prolongation` acts on each field of the nodes alike."""

    def __init__(
        self, fine: NodeMatrix, coarse: NodeMatrix, prolongation: sparse.csr_matrix
    ) -> None:
        self._fine, self._coarse = fine, coarse
        self._up, self._down = (
            _Structure(*_narrow(x.indptr, x.indices), x.data.astype(fine.real))
            for x in (prolongation, prolongation.T.tocsr())
        )

    def restricted(self, residual: Reals) -> Reals:
        """The coarse right-hand side for a fine residual."""
        right = np.zeros(self._coarse.size, self._coarse.real)
        self._coarse._run("transfer", self._fine._pattern, self._down, residual, right)
        return right

    def prolong(self, correction: Reals, to: Reals) -> None:
        """Add a coarse correction to a fine vector."""
        self._fine._run("transfer", self._coarse._pattern, self._up, correction, to)

    def coarsen(self) -> None:
        """Make the coarse matrix Galerkin's product PᵀAP of the fine one."""
        fine, coarse = self._fine, self._coarse
        if coarse._run("galerkin", coarse.values, self._down, fine._pattern, fine.values, self._up):
            raise MemoryError
