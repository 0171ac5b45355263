"""Finding the parametric coordinates of points in a mapped patch, and fields there."""

import numpy as np
import scipy  # loads each part on first use, which keeps `check` quick

from fsi_nsch.arrays import Array
from fsi_nsch.splines.slab import Slab, gradient
from fsi_nsch.splines.space import tensor_points


def locate(slab: Slab, net: Array, targets: Array) -> tuple[Array, Array]:
    """The parametric point of the slab that maps nearest to each target, and the distance left.

    `net` has the fine control points of the map. Newton's method starts from the nearest of these,
    and takes steps of at most two unit cells. For a target outside a concave side it may cycle, and
    then returns the nearest point that it visited.
    """
    across, along = (axis.greville() for axis in slab.finest.axes)
    bounds = [across[0], slab.low], [across[-1], slab.high]
    nearest = scipy.spatial.KDTree(net, balanced_tree=False).query(targets)[1]
    found = tensor_points([across, along[slab.rows]])[nearest].clip(*bounds)
    moving = np.arange(len(targets))
    best, least = found.copy(), np.full(len(targets), np.inf)
    for _ in range(40):
        here = found[moving]
        jets = slab.jets(here, net)
        miss = targets[moving] - jets[0]
        distance = np.linalg.norm(miss, axis=1)
        nearer = distance < least[moving]
        best[moving[nearer]], least[moving[nearer]] = here[nearer], distance[nearer]
        step = gradient(miss.T, jets[1:].T)  # with the map transposed, this is Newton's step
        step /= np.maximum(abs(step).max(axis=1, keepdims=True) / 2, 1)
        found[moving] = np.clip(here + step, *bounds)
        moving = moving[abs(found[moving] - here).max(axis=1) > 1e-5]
        if len(moving) == 0:
            break
    found[moving] = best[moving]
    return found, least


def values_at(slab: Slab, points: Array, control: Array, targets: Array) -> Array:
    """The fields `control` at this rank's targets, on the mesh with these control points.

    Each target is sent to the ranks whose slabs span its z. The rank that finds the nearest point
    supplies the value.
    """
    comm, net = slab.comm, slab.refine(points)
    low, high = np.transpose(comm.allgather((net[:, 1].min(), net[:, 1].max())))
    z = targets[:, 1].clip(low.min(), high.max())
    asked = [np.flatnonzero((a <= z) & (z <= b)) for a, b in zip(low, high, strict=True)]
    fine, answers = slab.refine(control), []
    for wanted in comm.alltoall([targets[some] for some in asked]):
        where, miss = locate(slab, net, wanted)
        answers.append((slab.basis(where) @ fine, miss))
    found, least = np.empty((len(targets), control.shape[1])), np.full(len(targets), np.inf)
    for some, (values, miss) in zip(asked, comm.alltoall(answers), strict=True):
        nearer = miss < least[some]
        found[some[nearer]], least[some[nearer]] = values[nearer], miss[nearer]
    return found
