"""Finding where a mapped patch folds over."""

import numpy as np

from fsi_nsch.arrays import Array
from fsi_nsch.parallel import largest
from fsi_nsch.splines.slab import Slab
from fsi_nsch.splines.space import cardinal_basis

_VALUES = cardinal_basis(2, np.linspace(0, 1, 3))
_STEPS, _MEANS = np.diff(_VALUES, axis=0), (_VALUES[1:] + _VALUES[:-1]) / 2
_SIDES = np.vstack([np.kron(_MEANS, _STEPS), np.kron(_STEPS, _MEANS)])
"""Takes a cell's coefficients to the mean sides of its quarters, along each direction."""


def inverted_cell(slab: Slab, points: Array) -> Array | None:
    """A place on any rank where the map with these control points has turned over, or None."""
    nets = (slab.extraction @ points).T.take(slab.dofs.T, axis=1)
    r, z = _SIDES @ nets
    area = (r[:4] * z[4:] - r[4:] * z[:4]).min(axis=0)
    worst, place = largest(slab.comm, -area, nets[:, 4].T)
    return None if worst < 0 else place
