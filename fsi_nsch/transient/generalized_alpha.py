"""The generalized-α method for first-order systems (Jansen, Whiting and Hulbert, 2000)."""

from dataclasses import dataclass

import numpy as np

from fsi_nsch.arrays import Array

SPECTRAL_RADIUS = 0.5
START_STEPS = 2
"""Backward Euler steps at the start. They need no initial rates, and absorb the sudden inflow."""


@dataclass(frozen=True)
class Step:
    """One step: the equations hold at the stage α_f, with the rates taken at α_m."""

    size: float
    alpha_m: float = 1.0
    alpha_f: float = 1.0
    number: int = 1
    """Counted from the start, or from the last jump in the data."""

    @classmethod
    def after(cls, steps_taken: int, size: float) -> "Step":
        if steps_taken < START_STEPS:
            return cls(size, number=steps_taken + 1)
        rho = SPECTRAL_RADIUS
        return cls(size, (3 - rho) / (2 * (1 + rho)), 1 / (1 + rho), steps_taken + 1)

    @property
    def is_euler(self) -> bool:
        return self.alpha_m == self.alpha_f == 1

    @property
    def gamma(self) -> float:
        return 1.0 if self.is_euler else 0.5 + self.alpha_m - self.alpha_f

    @property
    def shift(self) -> float:
        """The derivative of a stage rate by the stage value."""
        return self.alpha_m / (self.alpha_f * self.gamma * self.size)


class Trajectory:
    """An array that evolves in time, with what the method remembers of its past."""

    def __init__(self, value: Array) -> None:
        self.value = value
        self._rate = np.zeros_like(value)
        self._rate_change = np.zeros_like(value)
        self._last: Step | None = None
        self.slope = np.zeros_like(value)
        """The mean rate over the last step."""

    @property
    def rates(self) -> Array:
        """All that is remembered beside the value, along a new last axis."""
        return np.stack([self._rate, self._rate_change, self.slope], axis=-1)

    def inherit(self, last: Step | None, rates: Array) -> None:
        """Go on after the step `last`, with these `rates` in the shape of this value."""
        self._rate, self._rate_change, self.slope = np.moveaxis(rates, -1, 0)
        self._last = last

    def _start_rate(self, step: Step) -> Array:
        """The stored rate lags its value by (α_m - α_f) Δt. Moving it to the lag of the new step
        keeps the method second order when the step changes."""
        if self._last is None:
            return self._rate
        growth = step.size / self._last.size - 1
        return self._rate - (step.alpha_m - step.alpha_f) * growth * self._rate_change

    def history(self, step: Step) -> Array:
        """H in: stage rate = shift * stage value + H."""
        return (1 - step.alpha_m / step.gamma) * self._start_rate(step) - step.shift * self.value

    def stage(self, step: Step, end: Array) -> Array:
        """The stage value that leads to `end`."""
        return self.value + step.alpha_f * (end - self.value)

    def end(self, step: Step, stage: Array) -> Array:
        """The value that `stage` leads to."""
        return self.value + (stage - self.value) / step.alpha_f

    def advance(self, step: Step, end: Array) -> None:
        start = self._start_rate(step)
        self.slope = (end - self.value) / step.size
        self._rate = (self.slope - (1 - step.gamma) * start) / step.gamma
        self._rate_change = (self._rate - start) * (not step.is_euler)
        self.value, self._last = end, step
