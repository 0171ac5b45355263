"""Time steps that follow the functions of time in a user's physics, and skip no feature."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fsi_nsch.arrays import Array
from fsi_nsch.case import Case
from fsi_nsch.problem.given_functions import GivenFunction

CHORD_TOLERANCE = 0.004
"""Within a step, a function stays this close to a straight line, relative to its whole range."""
JUMP_STEP = 1000
"""A change that a step of this many `time.min_step` cannot follow is a jump."""


class ForcingLimit:
    """Bounds each function by interval arithmetic, at a grid of points if it varies in space."""

    def __init__(self, case: Case, functions: Sequence[GivenFunction]) -> None:
        self._case = case
        self._functions = [function for function in functions if "time" in function.constants]
        self._ranges: dict[int, tuple[list[float], float]] = {}

    def longest_step(
        self, parameters: Mapping[str, Any], now: float, size: float
    ) -> tuple[float, bool]:
        """The longest such step up to `size`, and whether it crosses a jump."""
        settings, jumps = self._case.time, False
        shortest = max(JUMP_STEP * settings.min_step, 1e-12 * now)
        for number, function in enumerate(self._functions):
            allowed = CHORD_TOLERANCE * self._range(number, parameters) / settings.refinement**2
            while _deviation(function, parameters, now, size) > allowed:
                if size <= shortest:
                    jumps = True
                    break
                size = max(0.7 * size, shortest)
        return size, jumps

    def _range(self, number: int, parameters: Mapping[str, Any]) -> float:
        """The spread of a function's values in the run. It is found anew if a parameter changes."""
        function = self._functions[number]
        key = [parameters[name] for name in function.constants if name != "time"]
        if number not in self._ranges or self._ranges[number][0] != key:
            _, low, high = _bounds(function, parameters, np.linspace(0, self._case.end, 501))
            both = np.concatenate([low.ravel(), high.ravel()])
            both = both[abs(both) < 1e300]
            self._ranges[number] = (
                key,
                np.ptp(both) + 1e-9 * abs(both).max() if both.size else np.inf,
            )
        return self._ranges[number][1]


def _bounds(
    function: GivenFunction, parameters: Mapping[str, Any], t: Array
) -> tuple[Array, Array, Array]:
    """For each point of a grid, the values at the times `t`, and the bounds between those."""
    (r0, z0), (r1, z1) = function.corners
    axes = np.unique(np.linspace(r0, r1, 9)), np.unique(np.linspace(z0, z1, 65))
    r, z = (x.reshape(-1, 1) for x in np.meshgrid(*axes))
    low, high = (np.array(np.broadcast_arrays(r, z, ends)) for ends in (t[:-1], t[1:]))
    bounds = function.bounds(parameters, low, high)
    return function(parameters, r, z, t), bounds.low, bounds.high


def _deviation(
    function: GivenFunction, parameters: Mapping[str, Any], now: float, size: float
) -> float:
    """How far the function gets from its chord, at samples or between them."""
    share = np.linspace(0, 1, 33)
    values, low, high = _bounds(function, parameters, now + size * share)
    with np.errstate(invalid="ignore"):
        chord = values[:, :1] + share * (values[:, -1:] - values[:, :1])
        above = high - np.maximum(values[:, :-1], values[:, 1:])
        below = np.minimum(values[:, :-1], values[:, 1:]) - low
        return float(np.nan_to_num([abs(values - chord)[:, 1:], above, below]).max())
