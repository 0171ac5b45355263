"""Finding the jumps and corners in the data of a step, after which generalized-α would ring.

The method remembers a rate. Where the true rate jumps, the remembered one is wrong, and its error
changes sign and halves with each step. In an incompressible fluid the pressure shows it in full.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace

from mpi4py import MPI

import numpy as np

from fsi_nsch.arrays import Array, Indices
from fsi_nsch.transient.generalized_alpha import Step, Trajectory

JUMP = 1e-3
"""The start is sudden if the first step's inflow exceeds this, in Newton's norm."""
NEGLIGIBLE = 1e-5
"""Later, an inflow that misses its extrapolation by less has no jump and no corner."""
SHARP_CORNER = 0.3
"""The relative miss of the acceleration that no smooth inflow has, on steps that resolve it."""
SLIGHT_CORNER = 0.05
"""The relative miss that counts as a corner, if the data were straight before it."""
STRAIGHT = 0.02
"""The data were straight if they bent by less than this part of their present miss."""


def choose_step(
    comm: MPI.Intracomm,
    size: float,
    last: Step | None,
    values: Trajectory,
    inflow: Indices,
    prescribed: Array,
    weights: Array,
) -> Step:
    """The step of this size after `last`, marked if the inflow has a jump or a corner in it.

    `inflow` lists the degrees of freedom of the prescribed velocity on the tube's ends, and
    `prescribed` holds their values at the end of the step.
    """
    step = Step.after(last.number if last else 0, size)
    new = (prescribed[inflow] - values.value[inflow]) / size
    old, change = values.slope[inflow], values.slope_change[inflow]
    if last is None or last.impulsive:
        old = 0 * old
    expected = old + change * (1 + size / last.size) / 2 if last else old
    rates = np.array([new - expected, np.maximum(abs(new), abs(old)), change])
    sizes = abs(rates * weights[inflow] * size).max(axis=1, initial=0.0)
    comm.Allreduce(MPI.IN_PLACE, sizes, MPI.MAX)
    miss, scale, bend = sizes

    if step.number == 1:
        return replace(step, impulsive=bool(miss > (NEGLIGIBLE if last else JUMP)))
    if last is None or step.is_euler or miss < NEGLIGIBLE:
        return step
    # With no second derivative at hand, even a smooth inflow is predicted less well.
    sharp = miss > (0.5 if last.is_euler or last.corners else SHARP_CORNER) * scale
    # A corner inside a step changes the mean acceleration of that step and of the next.
    was_straight = bend < STRAIGHT * miss and not last.is_euler and last.corners < 2
    if sharp or (was_straight and miss > SLIGHT_CORNER * scale):
        return replace(step, corners=last.corners + 1)
    return step


def parameter_jumps(
    functions: Iterable[Callable[[float], float]], now: float, last_size: float, size: float
) -> bool:
    """Whether a function of time that was straight has a jump or a corner in the next step."""
    times = max(now - 2 * last_size, 0.0), now - last_size, now, now + size
    if times[0] >= times[1]:
        return False
    for function in functions:
        samples = np.array([function(time) for time in times])
        before, miss = abs(np.diff(np.diff(samples) / np.diff(times))) * size
        if miss > max(SLIGHT_CORNER * abs(samples).max(), NEGLIGIBLE) and before < STRAIGHT * miss:
            return True
    return False
