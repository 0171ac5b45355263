"""Bilinear forms in the spline basis: the product TᵀAT, with its sparsity worked out once."""

import numpy as np
from dolfinx import fem
from dolfinx.fem import petsc
from scipy import sparse

from fsi_nsch.arrays import Array, Indices
from fsi_nsch.splines.patch import Patch


def _expand(matrix: sparse.csr_matrix, rows: Indices) -> tuple[Indices, Indices, Array]:
    """Every entry of the given rows: its place in `rows`, its column and its value."""
    picked = matrix[rows]
    place = np.repeat(np.arange(len(rows)), np.diff(picked.indptr))
    return place, picked.indices.astype(np.int64), picked.data


class ExtractedMatrix:
    """This rank's share of a bilinear form, as blocks at `(rows, columns)` of the spline basis.

    With `trial_map`, the columns are the unknowns that it takes to control values.
    """

    def __init__(
        self, patch: Patch, form: fem.Form, trial_map: sparse.csr_matrix | None = None
    ) -> None:
        self._form = form
        test, trial = (space.dofmap.index_map_bs for space in form.function_spaces)
        self._block = (test, trial)
        self._local = fem.create_matrix(form)
        starts, used = self._local.indptr, self._local.indices
        left = patch.extraction
        right = left if trial_map is None else (left @ trial_map).tocsr()

        entry, rows, row_weights = _expand(
            left, np.repeat(np.arange(left.shape[0]), np.diff(starts))
        )
        place, columns, column_weights = _expand(right, used[entry])
        pairs, target = np.unique(rows[place] * right.shape[1] + columns, return_inverse=True)
        self.rows, self.columns = np.divmod(pairs, right.shape[1])
        self._product = sparse.csr_matrix(
            (row_weights[place] * column_weights, (target, entry[place])),
            shape=(len(pairs), starts[-1]),
        )

    def assemble(self) -> Array:
        """The blocks, of shape (entries, test components, trial components)."""
        if self._block[0] == self._block[1]:
            self._local.data[:] = 0
            data = fem.assemble_matrix(self._local, self._form).data
        else:
            data = self._oblong_blocks()
        return (self._product @ data.reshape(self._product.shape[1], -1)).reshape(-1, *self._block)

    def _oblong_blocks(self) -> Array:
        """DOLFINx's own matrix takes square blocks only, so these go through PETSc."""
        matrix = petsc.assemble_matrix(self._form)
        matrix.assemble()
        blocks = sparse.csr_matrix(matrix.getValuesCSR()[::-1], matrix.size).tobsr(self._block)
        matrix.destroy()
        blocks.sort_indices()
        return blocks.data
