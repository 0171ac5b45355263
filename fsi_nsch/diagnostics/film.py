"""The film that a finger of air leaves on the wall, and the rim at its contact line."""

import numpy as np

from fsi_nsch.arrays import Array
from fsi_nsch.problem.interface import Curve
from fsi_nsch.transient.solution import Solution

FLAT_SPREAD = 0.02
"""A film is flat where its thickness varies by less than this part over a radius of length."""
STEADY_SPREAD = 0.02
"""The tip is steady once its speed has varied by less than this part over a radius of travel."""


def gaps(solution: Solution, meniscus: Curve) -> Array:
    """At each point of the meniscus, its radial distance from the wall."""
    r, z = meniscus.points.T
    return np.interp(z, np.maximum.accumulate(solution.wall["z"]), solution.wall["radius"]) - r


def rim(solution: Solution, meniscus: Curve) -> tuple[float, float]:
    """The rim's height, and the radius of the air's neck within it. With no rim, 0 and r_cl."""
    gap = gaps(solution, meniscus)
    # A crest stands out from the lowest gap on either side.
    before, after = np.minimum.accumulate(gap), np.minimum.accumulate(gap[::-1])[::-1]
    crests = np.flatnonzero(gap - np.maximum(before, after) >= solution.case.fluids.cahn / 10)
    if len(crests) == 0:
        return 0.0, meniscus.points[-1, 0]
    crest = crests[gap[crests].argmax()]
    return gap[crest], meniscus.points[crest, 0]


def film_thickness(solution: Solution, meniscus: Curve) -> float | None:
    """The mean thickness over the flattest radius of length, if the film is flat there."""
    z, gap = meniscus.points[::-1, 1], gaps(solution, meniscus)[::-1]
    count = 20
    places = np.arange(z[0], z[-1], solution.case.tube.radius / count)
    if len(places) <= count:
        return None
    even = np.interp(places, np.maximum.accumulate(z), gap)
    stretches = np.lib.stride_tricks.sliding_window_view(even, count + 1)
    spreads = np.ptp(stretches, axis=1) / stretches.mean(axis=1)
    return float(stretches[spreads.argmin()].mean()) if spreads.min() < FLAT_SPREAD else None


def steady_speed(t: Array, z_tip: Array, speeds: Array, radius: float) -> float | None:
    """The tip's mean speed over its last radius of travel, if it was steady there."""
    behind = np.flatnonzero(z_tip <= z_tip[-1] - radius)
    if len(behind) == 0:
        return None
    first = behind[-1]
    mean = (z_tip[-1] - z_tip[first]) / (t[-1] - t[first])
    return float(mean) if np.ptp(speeds[first:]) < STEADY_SPREAD * mean else None


def first_of_use(z_tip: Array, speeds: Array, radius: float) -> int:
    """The first of the tip's states that a later `steady_speed` can need."""
    fastest, slowest = (f.accumulate(speeds[::-1])[::-1] for f in (np.maximum, np.minimum))
    unsteady = np.flatnonzero(fastest - slowest >= 2 * STEADY_SPREAD * fastest) + 1
    return int(max([0, *unsteady, *np.flatnonzero(z_tip <= z_tip[-1] - radius)]))
