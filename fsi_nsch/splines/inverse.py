"""Finding the parametric coordinates of points in a mapped patch."""

import numpy as np
from scipy.spatial import KDTree

from fsi_nsch.arrays import Array
from fsi_nsch.splines.space import SplineSpace


def locate(space: SplineSpace, net: Array, targets: Array) -> Array:
    """Where the map with control points `net` reaches each target; on its side, for one outside.

    This is Newton's method from the nearest control point, in steps of at most two unit cells.
    Outside a hollow side it may circle, and then gives the nearest point that it visited.
    """
    greville = space.greville()
    found = greville[KDTree(net).query(targets)[1]]
    moving = np.arange(len(targets))
    best, least = found.copy(), np.full(len(targets), np.inf)
    for _ in range(40):
        here = found[moving]
        slopes = np.stack([space.at(here, k) @ net for k in range(2)], axis=2)
        miss = targets[moving] - space.at(here) @ net
        distance = np.linalg.norm(miss, axis=1)
        nearer = distance < least[moving]
        best[moving[nearer]], least[moving[nearer]] = here[nearer], distance[nearer]
        step = np.linalg.solve(slopes, miss[:, :, None])[:, :, 0]
        step /= np.maximum(abs(step).max(axis=1, keepdims=True) / 2, 1)
        found[moving] = np.clip(here + step, greville[0], greville[-1])
        moving = moving[abs(found[moving] - here).max(axis=1) > 1e-5]
        if len(moving) == 0:
            break
    found[moving] = best[moving]
    return found
