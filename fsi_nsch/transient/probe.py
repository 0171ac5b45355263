"""A field's values at points of space."""

import numpy as np
from numpy.typing import ArrayLike

from fsi_nsch.arrays import Array
from fsi_nsch.errors import CaseError
from fsi_nsch.forms.components import expand
from fsi_nsch.splines.inverse import values_at
from fsi_nsch.transient.solution import Solution

OUTSIDE = 1e-6
"""A point this far from a region, over the radius, is not in it."""


def probe(solution: Solution, region: str, field: str, points: ArrayLike) -> Array:
    """The field at one point (r, z) of the deformed region, or at each row of several."""
    numbering, frame = solution.problem.numbering, solution.frame
    if field not in numbering.columns[region]:
        known = ", ".join(numbering.columns[region])
        raise CaseError(f"the {region} has no field {field!r} to probe; it has {known}")
    try:
        given = np.asarray(points, dtype=float)
        if given.shape[-1:] != (2,) or not given.size or not np.isfinite(given).all():
            raise ValueError
    except (TypeError, ValueError):
        raise CaseError("the points must be a pair (r, z) of finite numbers, or several") from None
    targets, net = given.reshape(-1, 2), frame.points[region]
    if region == "wall":
        net = net + frame.values[numbering.of("wall", "u")]
    control = np.hstack([net, frame.values[numbering.of(region, field)]])
    found = values_at(solution.slabs[region], net, control, targets)
    misses = np.linalg.norm(found[:, :2] - targets, axis=1)
    if misses.max() > OUTSIDE * solution.case.tube.radius:
        r, z = targets[misses.argmax()]
        raise CaseError(f"the point r = {r:g}, z = {z:g} lies outside the {region}")
    values = expand(found[:, 2:])
    return values.reshape((*given.shape[:-1], *values.shape[1:]))[()]
