"""The one Basix element that every cell of a spline patch uses."""

from functools import cache

import basix
import basix.ufl
import numpy as np

from fsi_nsch.arrays import Array
from fsi_nsch.splines.space import cardinal_basis, tensor_points

_CELL = basix.CellType.quadrilateral


def tabulate(degrees: tuple[int, ...], points: Array) -> Array:
    """The cardinal B-splines of the unit square (columns) at `points` (rows)."""
    fast, slow = (cardinal_basis(p, x) for p, x in zip(degrees, points.T, strict=True))
    return (slow[:, :, None] * fast[:, None, :]).reshape(len(points), -1)


@cache
def cardinal_element(degrees: tuple[int, ...]) -> basix.ufl._ElementBase:
    """A discontinuous element whose basis is the uniform B-splines on one cell.

    Smoothness between cells comes from the dof map and the extraction operator.
    """
    top = max(degrees)
    # Basix describes the element's span by the Legendre polynomials of the highest degree.
    modes = [i * (top + 1) + j for i in range(degrees[0] + 1) for j in range(degrees[1] + 1)]
    span = np.eye((top + 1) ** 2)[modes]
    nodes = tensor_points([np.linspace(0, 1, p + 1) for p in degrees])
    duals = np.linalg.inv(tabulate(degrees, nodes))[:, None, :, None]
    no_points, no_duals = [np.zeros((0, 2))] * 4, [np.zeros((0, 1, 0, 1))] * 4
    return basix.ufl.custom_element(
        _CELL,
        [],
        span,
        [no_points, no_points, [nodes]],
        [no_duals, no_duals, [np.ascontiguousarray(duals)]],
        0,
        basix.MapType.identity,
        basix.SobolevSpace.L2,
        True,
        min(degrees),
        top,
    )
