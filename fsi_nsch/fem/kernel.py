"""A linear or bilinear form as native code, and its sum over the cells and sides of a patch."""

import ctypes
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import NDArray

from fsi_nsch.arrays import Array, Indices
from fsi_nsch.fem.compiler import compile_lanes
from fsi_nsch.fem.patch import Patch


def _addresses(arrays: list[NDArray[Any]]) -> Any:
    return (ctypes.c_void_p * len(arrays))(*(array.ctypes.data for array in arrays))


@dataclass(frozen=True)
class Kernel:
    """It reads the present values of the form's functions and constants, and the patch's points."""

    patch: Patch
    block: tuple[int, ...]
    """The components of the test function, and of any trial function."""
    _assemble: Any
    _functions: tuple[fem.Function, ...]
    _constants: tuple[fem.Constant, ...]

    @classmethod
    def of(cls, patch: Patch, form: ufl.Form, name: str) -> Self:
        assemble = compile_lanes(form, name).assemble
        assemble.argtypes, assemble.restype = [ctypes.c_int] * 3 + [ctypes.c_void_p] * 6, None
        block = tuple(argument.ufl_element().block_size for argument in form.arguments())
        return cls(patch, block, assemble, tuple(form.coefficients()), tuple(form.constants()))

    def on(self, patch: Patch, symbols: Mapping[int, Any]) -> Self:
        """The same form on another patch. `symbols` replaces functions and constants, by `id`."""
        functions = tuple(symbols[id(function)] for function in self._functions)
        constants = tuple(symbols.get(id(constant), constant) for constant in self._constants)
        return replace(self, patch=patch, _functions=functions, _constants=constants)

    def blocks(self, targets: Indices, count: int) -> Array:
        """`count` blocks, with each cell's own added to its `targets`."""
        geometry, out = self.patch.mesh.geometry, np.zeros((count, *self.block))
        targets = np.ascontiguousarray(targets, np.int32)
        data = [geometry.x, *(f.x.array for f in self._functions)]
        maps = [geometry.dofmaps[0], *(f.function_space.dofmap.list for f in self._functions)]
        constants = np.concatenate([[], *(c.value.ravel() for c in self._constants)])
        rest = _addresses(data), _addresses(maps), *(x.ctypes for x in (constants, targets, out))
        for side, facet, cells in self.patch.domains:
            self._assemble(side, facet, len(cells), cells.ctypes, *rest)
        return out

    def vector(self) -> Array:
        """This rank's share of a linear form, one row for each basis function."""
        patch = self.patch
        return patch.restriction @ self.blocks(patch.dofs, patch.extraction.shape[0])
