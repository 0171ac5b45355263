"""The shapes of a mapped patch's cells, and where it is inverted."""

import numpy as np

from fsi_nsch.arrays import Array
from fsi_nsch.parallel import largest
from fsi_nsch.splines.slab import Slab
from fsi_nsch.splines.space import cardinal_basis

_VALUES = cardinal_basis(2, np.linspace(0, 1, 3))
_STEPS, _MEANS = np.diff(_VALUES, axis=0), (_VALUES[1:] + _VALUES[:-1]) / 2
_SIDES = np.vstack([np.kron(_MEANS, _STEPS), np.kron(_STEPS, _MEANS)])
"""Takes a cell's coefficients to the mean sides of its quarters, along each direction."""


def cell_sides(slab: Slab, points: Array) -> Array:
    """The r and z of the sides of each cell's quarters: four along each direction."""
    return _SIDES @ (slab.extraction @ points).T.take(slab.dofs.T, axis=1)


def inverted_cell(slab: Slab, points: Array) -> Array | None:
    """A point, on any rank, where the map with these control points is inverted, or None."""
    r, z = cell_sides(slab, points)
    area = (r[:4] * z[4:] - r[4:] * z[:4]).min(axis=0)
    worst, point = largest(slab.comm, -area, (slab.extraction @ points)[slab.dofs[:, 4]])
    return None if worst < 0 else point
