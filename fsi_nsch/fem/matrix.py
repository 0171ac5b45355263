"""Bilinear forms in the spline basis: the product TᵀAT, with its sparsity worked out once."""

import numpy as np
from scipy import sparse

from fsi_nsch.arrays import Array, Indices
from fsi_nsch.fem.kernel import CellPattern, Kernel
from fsi_nsch.fem.patch import Patch


def _expand(matrix: sparse.csr_matrix, rows: Indices) -> tuple[Indices, Indices, Array]:
    """Every entry of the given rows: its position in `rows`, its column and its value."""
    picked = matrix[rows]
    position = np.repeat(np.arange(len(rows)), np.diff(picked.indptr))
    return position, picked.indices, picked.data


def _pairs(rows: Indices, columns: Indices) -> tuple[Indices, Indices, Indices]:
    """The rows and columns of the distinct pairs in order, and each given pair's number."""
    numbers = sparse.csr_matrix((np.ones(len(rows), dtype=np.int32), (rows, columns)))
    numbers.data = np.arange(numbers.nnz, dtype=np.int32)
    distinct = np.repeat(np.arange(numbers.shape[0]), np.diff(numbers.indptr))
    return distinct, numbers.indices, np.asarray(numbers[rows, columns]).ravel()


class Sparsity:
    """The blocks of a patch's matrices, at `(rows, columns)` of the spline basis.

    A `trial_map` takes other unknowns to control values. The columns then belong to those unknowns.
    """

    def __init__(self, patch: Patch, trial_map: sparse.csr_matrix | None = None) -> None:
        dofs, left = patch.dofs, patch.extraction
        right = left if trial_map is None else (left @ trial_map).tocsr()
        width = dofs.shape[1]
        own_rows, own_columns, targets = _pairs(
            dofs.repeat(width, axis=1).ravel(), np.tile(dofs, width).ravel()
        )
        self._pattern = CellPattern(own_rows, own_columns, targets)
        entry, rows, row_weights = _expand(left, own_rows)
        term, columns, column_weights = _expand(right, own_columns[entry])
        self.rows, self.columns, target = _pairs(rows[term], columns)
        self._product = sparse.csr_matrix(
            (row_weights[term] * column_weights, (target, entry[term])),
            shape=(len(self.rows), len(own_rows)),
        )

    def assemble(self, kernel: Kernel) -> Array:
        """This rank's contribution, of shape (blocks, test components, trial components)."""
        own = kernel.blocks(self._pattern)
        return (self._product @ own.reshape(len(own), -1)).reshape(-1, *kernel.block)
