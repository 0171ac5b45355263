"""The generalized-α method for first-order systems (Jansen, Whiting and Hulbert, 2000)."""

from dataclasses import dataclass

import numpy as np

from fsi_nsch.arrays import Array, Mask

SPECTRAL_RADIUS = 0.5
START_STEPS = 2
"""Backward Euler steps at the start and after a jump. They need no rates from before it."""


@dataclass(frozen=True)
class Step:
    """One step: the equations hold at the stage α_f, with the rates taken at α_m."""

    size: float
    alpha_m: float = 1.0
    alpha_f: float = 1.0
    number: int = 1
    """Counted from the start, or from the last jump in the data."""
    impulsive: bool = False
    """Whether the prescribed velocity jumps at the beginning of this step."""
    corners: int = 0
    """In how many steps in a row, up to this one, the velocity had a corner."""
    subscale_size: float = 0.0
    """The Δt in the VMS parameter τ, where that exceeds `size`."""

    @classmethod
    def after(cls, steps_taken: int, size: float) -> "Step":
        """The step that follows this many since the start or the last jump."""
        if steps_taken < START_STEPS:
            return cls(size, number=steps_taken + 1)
        rho = SPECTRAL_RADIUS
        return cls(size, (3 - rho) / (2 * (1 + rho)), 1 / (1 + rho), steps_taken + 1)

    @property
    def is_euler(self) -> bool:
        """Whether this is a step of backward Euler."""
        return self.alpha_m == self.alpha_f == 1

    @property
    def gamma(self) -> float:
        """The weight of the new rate in the change of the value."""
        return 1.0 if self.is_euler else 0.5 + self.alpha_m - self.alpha_f

    @property
    def shift(self) -> float:
        """The derivative of a stage rate by the stage value."""
        return self.alpha_m / (self.alpha_f * self.gamma * self.size)


class Trajectory:
    """An array that evolves in time, with what the method remembers of its past.

    Parameters
    ----------
    value
        The array at the start.
    algebraic
        The entries whose rate is in no equation, such as the pressure. The equations set only
        their stage values. The method's own extrapolation from the last end value would hand each
        error on to all later steps, with alternating sign. So their end value is on the line
        through the last two stage values.
    """

    def __init__(self, value: Array, algebraic: Mask | None = None) -> None:
        self.value = value
        self._algebraic = np.False_ if algebraic is None else algebraic
        self._rate = np.zeros_like(value)
        self._rate_change = np.zeros_like(value)
        self._last: Step | None = None
        self.slope = np.zeros_like(value)
        """The mean rate over the last step."""

    @property
    def rates(self) -> Array:
        """The rate, its change in the last step, and `slope`, along a new last axis."""
        return np.stack([self._rate, self._rate_change, self.slope], axis=-1)

    @property
    def slope_change(self) -> Array:
        """How much the rate changed in the last step; zero after backward Euler."""
        return self._rate_change

    def inherit(self, last: Step | None, rates: Array) -> None:
        """Go on after the step `last`, with these `rates` in the shape of this value."""
        self._rate, self._rate_change, self.slope = np.moveaxis(rates, -1, 0)
        self._last = last

    def set_rate(self, entries: Mask, rate: Array) -> None:
        """Replace what is remembered of these entries' rates by those in `rate`."""
        self._rate = np.where(entries, rate, self._rate)
        self._rate_change = np.where(entries, 0.0, self._rate_change)

    def _start_rate(self, step: Step) -> Array:
        """The stored rate lags its value by (α_m - α_f) Δt. Moving it to the lag of the new step
        keeps the method second order when the step changes."""
        if self._last is None:
            return self._rate
        growth = step.size / self._last.size - 1
        return self._rate - (step.alpha_m - step.alpha_f) * growth * self._rate_change

    def _anchor(self) -> tuple[Array, Array]:
        """The past value on the line through the next stage and end values, and its age."""
        last = self._last
        # After a corner, the end value itself was solved for.
        extrapolated = (1 - last.alpha_f) * last.size if last and not last.corners else 0.0
        age = np.where(self._algebraic, extrapolated, 0.0)
        return self.value - age * self.slope, age

    def history(self, step: Step) -> Array:
        """H in: stage rate = shift * stage value + H."""
        return (1 - step.alpha_m / step.gamma) * self._start_rate(step) - step.shift * self.value

    def stage(self, step: Step, end: Array) -> Array:
        """The stage value that leads to `end`."""
        anchor, age = self._anchor()
        return anchor + (age + step.alpha_f * step.size) / (age + step.size) * (end - anchor)

    def end(self, step: Step, stage: Array) -> Array:
        """The value that `stage` leads to."""
        anchor, age = self._anchor()
        return anchor + (age + step.size) / (age + step.alpha_f * step.size) * (stage - anchor)

    def advance(self, step: Step, end: Array) -> None:
        """Take the step to the value `end`."""
        start, (anchor, age) = self._start_rate(step), self._anchor()
        self.slope = (end - anchor) / (age + step.size)
        self._rate = (self.slope - (1 - step.gamma) * start) / step.gamma
        self._rate_change = (self._rate - start) * (not step.is_euler)
        self.value, self._last = end, step
