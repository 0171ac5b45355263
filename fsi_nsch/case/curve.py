"""A function of z or t that a case gives, sampled so that no feature lies between the samples."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fsi_nsch.arrays import Array, Mask
from fsi_nsch.case import formula
from fsi_nsch.case.intervals import Enclosure, Interval

MOST_SAMPLES = 1_000_000
"""Refinement stops before it makes more samples than this."""
PER_CUBIC = 16
"""Samples on each cubic piece of a curve through points."""

Tolerance = Callable[[Array, Array], Any]
"""From the samples and their values, the tolerance for each interval between them."""


@dataclass(frozen=True)
class Polyline:
    """Samples of a curve, which stays within a tolerance of the straight lines between them."""

    x: Array
    values: Array
    unproven: Array
    """The starts of intervals where that could not be shown, at a pole or for lack of samples."""


class Curve:
    """The factor that a formula or a list of points gives along "z" or "t"; 1 if there is none."""

    def __init__(self, given: str | formula.Points | None, variable: str) -> None:
        self._given, self._variable = given, variable
        self._function = formula.factor(given, variable)

    def __call__(self, x: Any) -> Array:
        return self._function(x)

    def enclose(self, x: Enclosure) -> Enclosure:
        """Bounds of the curve and of its slope, from those of its variable."""
        if self._given is None:
            return Enclosure.of(1.0)
        if isinstance(self._given, str):
            return formula.enclose(self._given, **{self._variable: x})
        # Between two points the curve is monotone, and at most three times as steep as their
        # chord. So its extremes over an interval are at the ends, or at points inside.
        where, values = np.transpose(self._given)
        first, last = np.searchsorted(where, [x.values.low, x.values.high])
        ends = x.values.monotone(self)
        ranges, padded = np.column_stack([first, last]).ravel(), np.append(values, 0)
        low, high = (
            np.where(first < last, extreme.reduceat(padded, ranges)[::2], np.nan)
            for extreme in (np.minimum, np.maximum)
        )
        steepest = 3 * abs(np.diff(values) / np.diff(where)).max()
        bounds = Interval(np.fmin(ends.low, low), np.fmax(ends.high, high))
        return x.chain(bounds, Interval(-steepest, steepest))

    def polyline(self, grid: Array, tolerance: Tolerance, *, domain: bool = False) -> Polyline:
        """Add samples to a rising grid, until the curve is within tolerance of their polyline.

        A formula is bounded by interval arithmetic, and intervals whose bound is too wide are
        split. With `domain`, so are those in which it may be undefined. A list of points needs no
        bounds, since it has no extreme between two of them.
        """
        if not isinstance(self._given, str):
            x = np.union1d(grid, self._own_samples().clip(grid[0], grid[-1]))
            return Polyline(x, self(x), np.empty(0))
        narrowest = 16 * np.spacing(abs(grid).max())
        x, values = grid, self(grid)
        gaps = self._gaps(x[:-1], x[1:], domain)
        while True:
            with np.errstate(all="ignore"):
                allowed = np.broadcast_to(tolerance(x, values), gaps.shape)
                wide: Mask = gaps > allowed
                # The gap of a smooth curve falls with the square of the interval's width.
                parts = np.ceil(np.sqrt(np.fmin(gaps / allowed, 64).clip(min=4))).astype(int)
            split = wide & (np.diff(x) > narrowest)
            parts[~split] = 1
            if not split.any() or parts.sum() > MOST_SAMPLES:
                return Polyline(x, values, x[:-1][wide])
            parent = np.repeat(np.arange(len(parts)), parts)
            share = (np.arange(len(parent)) - (parts.cumsum() - parts)[parent]) / parts[parent]
            x = np.append(x[parent] + share * np.diff(x)[parent], x[-1])
            values, gaps = np.append(values[parent], values[-1]), gaps[parent]
            new = np.flatnonzero(split[parent])
            values[new], gaps[new] = self(x[new]), self._gaps(x[new], x[new + 1], domain)

    def _own_samples(self) -> Array:
        if self._given is None:
            return np.empty(0)
        where = np.transpose(self._given)[0]
        if self._variable == "t":
            return where
        return np.linspace(where[:-1], where[1:], PER_CUBIC + 1).ravel()

    def _gaps(self, low: Array, high: Array, domain: bool) -> Array:
        """Upper bounds of the distance between the curve and its chord over each interval."""
        bounds = self.enclose(*Enclosure.coordinates(low[None], high[None]))
        with np.errstate(all="ignore"):
            by_slope = (bounds.slopes.high - bounds.slopes.low) * (high - low) / 4
            gaps = np.fmin(by_slope, bounds.values.high - bounds.values.low).reshape(low.shape)
        return np.where(domain & bounds.undefined, np.inf, gaps)
