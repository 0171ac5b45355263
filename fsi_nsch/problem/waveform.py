"""The factor in time on the inflow: its integral, and the time steps that resolve it."""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from fsi_nsch.arrays import Array
from fsi_nsch.case.curve import Curve, Polyline
from fsi_nsch.case.formula import Points

CHORD_TOLERANCE = 0.004
"""Within a step, the waveform stays this close to a straight line, relative to its scale."""
PEAK_TO_MEAN = 5
"""The scale is the largest magnitude, if that is at most this many times the mean one. Otherwise
it is the larger of the local and the mean magnitude, so that a tall, brief pulse does not hide
lower ones that deliver as much."""
SAMPLING_TOLERANCE = 2.5e-4
"""The waveform stays this close to the polyline of its samples, relative to the larger of its
local and its mean magnitude."""

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


def _mean_magnitude(t: Array, values: Array) -> float:
    return float(np.trapezoid(abs(np.where(np.isfinite(values), values, 0)), t) / t[-1])


def _sampling_tolerance(values: Array, mean: float) -> Array:
    local = np.fmin(abs(values[:-1]), abs(values[1:]))
    return SAMPLING_TOLERANCE * np.fmax(local, max(mean, 1e-30))


class Waveform:
    """A formula in t, or points joined by straight lines, from t = 0 to `end`."""

    def __init__(self, given: str | Points, end: float) -> None:
        self._curve, self._end = Curve(given, "t"), end

    @cached_property
    def samples(self) -> Polyline:
        """Samples between which no feature of the waveform lies."""
        return self._curve.polyline(
            np.linspace(0, self._end, 2001),
            lambda t, values: _sampling_tolerance(values, _mean_magnitude(t, values)),
        )

    def integral(self, time: float) -> float:
        """From 0 to `time`, by Gauss quadrature between the samples.

        It is exact for points. For a formula, the error is provably below 0.1 % of the integral of
        the magnitude up to `end`, and near round-off if the formula is smooth.
        """
        t = self.samples.x
        last = max(int(np.searchsorted(t, time, side="right")) - 1, 0)
        return float(self._integrals[last] + self._quadrature(t[last : last + 1], time)[0])

    def longest_step(self, now: float, size: float, shortest: float, refinement: float) -> float:
        """The longest step up to `size` over which the waveform is close to its chord."""
        sizes = [size]
        while sizes[-1] > shortest:
            sizes.append(0.8 * sizes[-1])
        # Even samples reject most of the sizes at once. The waveform's own decide on the others.
        grids, known = now + np.outer(sizes, np.linspace(0, 1, 65)), self.samples.x
        for number in np.flatnonzero(self._is_straight(grids, refinement)):
            t = grids[number]
            t = np.union1d(t, known[slice(*np.searchsorted(known, t[[0, -1]]))])
            if self._is_straight(self._completed(t), refinement):
                return sizes[number]
        return sizes[-1]

    def _completed(self, t: Array) -> Array:
        """These times, with more where the samples of the whole run were too few."""
        if len(self.samples.unproven) == 0:
            return t
        mean = self._magnitudes[1]
        return self._curve.polyline(t, lambda _, values: _sampling_tolerance(values, mean)).x

    def too_fast(self, shortest: float, refinement: float) -> float | None:
        """The first time at which even steps of length `shortest` cannot follow the waveform."""
        t, values = self.samples.x, self.samples.values
        before, after = (t - shortest / 2).clip(min=0), (t + shortest / 2).clip(max=self._end)
        first, last = self._curve(before), self._curve(after)
        chord = first + (last - first) * (t - before) / (after - before).clip(min=1e-300)
        local = np.fmax(abs(values), np.fmax(abs(first), abs(last)))
        missed = abs(values - chord) > self._tolerance(local, refinement)
        return float(t[missed.argmax()]) if missed.any() else None

    def _is_straight(self, t: Array, refinement: float) -> Any:
        """Whether the waveform is close to its chord, for each row of times."""
        values = self._curve(t)
        with np.errstate(invalid="ignore"):
            share = (t - t[..., :1]) / (t[..., -1:] - t[..., :1])
            chord = values[..., :1] + share * (values[..., -1:] - values[..., :1])
            allowed = self._tolerance(np.fmax.reduce(abs(values), -1, keepdims=True), refinement)
            # A step must not end where the formula is 0/0.
            return np.isfinite(values[..., -1]) & ~(abs(values - chord) > allowed).any(axis=-1)

    def _tolerance(self, local: Array, refinement: float) -> Array:
        """The distance allowed from the chord, where the waveform has this magnitude."""
        largest, mean = self._magnitudes
        scale = np.clip(local, largest if largest <= PEAK_TO_MEAN * mean else mean, largest)
        return CHORD_TOLERANCE * scale.clip(min=1e-30) / refinement**2

    @cached_property
    def _magnitudes(self) -> tuple[float, float]:
        """The largest and the mean."""
        t, values = self.samples.x, self.samples.values
        return float(abs(values[np.isfinite(values)]).max()), _mean_magnitude(t, values)

    @cached_property
    def _integrals(self) -> Array:
        t = self.samples.x
        return np.append(0, self._quadrature(t[:-1], t[1:]).cumsum())

    def _quadrature(self, start: Array, end: Array | float) -> Array:
        half = (end - start) / 2
        values = self._curve((start + half)[:, None] + half[:, None] * _NODES)
        return half * (np.where(np.isfinite(values), values, 0) @ _WEIGHTS)


@lru_cache(maxsize=4)
def shared_waveform(given: str | Points, end: float) -> Waveform:
    """One instance for all the meshes of a run, so that the samples are found once."""
    return Waveform(given, end)
