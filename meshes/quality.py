"""Finding where a mapped patch folds over."""

import numpy as np

from fsi_nsch.arrays import Array
from fsi_nsch.splines.hierarchy import Space


def inverted_cell(space: Space, points: Array) -> Array | None:
    """A place where the map with these control points has turned over, or None."""
    across, along = (axis.basis(axis.samples(2)) for axis in space.finest.axes)
    nets = space.refine(points).T.reshape(2, *space.finest.shape[::-1])
    r, z = (along @ (across @ net.T).T for net in nets)
    (r_along, r_across), (z_along, z_across) = np.gradient(r), np.gradient(z)
    area = r_across * z_along - r_along * z_across
    worst = np.unravel_index(area.argmin(), area.shape)
    return None if area[worst] > 0 else np.array([r[worst], z[worst]])
