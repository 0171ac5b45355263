"""What pushes the fluid in at the inlet, and how that varies in time."""

from functools import cached_property

import numpy as np

from fsi_nsch.arrays import Array
from fsi_nsch.case import Case, formula

BEND = 0.004
"""Within a step, the waveform stays this close to a straight line, over its largest size."""


class Drive:
    def __init__(self, case: Case) -> None:
        self._case = case
        self._waveform = formula.factor(case.flow.waveform, "t")

    def capillary(self, time: float) -> float:
        """The prescribed Ca, which is 0 unless the inlet is pumped."""
        return self._case.flow.capillary * float(self._waveform(time))

    def pressure(self, time: float) -> float:
        return (self._case.flow.pressure or 0.0) * float(self._waveform(time))

    def profile(self, r: Array) -> Array:
        """The developed flow at Ca = 1, at these parts of the inlet's radius."""
        case, slip = self._case, self._case.tube.slip_length
        widening = formula.factor(case.tube.shape, "z")(0.0) ** case.section_power
        if slip == "free":
            return np.ones_like(r) / widening
        top = 1 + 2 * slip / case.tube.radius
        return (top - r * r) / (top - (1 / 3 if case.planar else 1 / 2)) / widening

    def corners(self) -> list[float]:
        """The times of the waveform's points, on which steps should land."""
        points = self._case.flow.waveform
        return [t for t, _ in points if t > 0] if isinstance(points, tuple) else []

    def longest_step(self, now: float, size: float) -> float:
        """The longest step up to `size` that follows a formula's waveform."""
        parts = np.linspace(0, 1, 65)
        while isinstance(self._case.flow.waveform, str) and size > self._case.time.min_step:
            values = self._waveform(now + size * parts)
            chord = values[0] + parts * (values[-1] - values[0])
            if abs(values - chord).max() <= BEND * self._largest / self._case.time.refinement**2:
                break
            size *= 0.8
        return size

    @cached_property
    def _largest(self) -> float:
        return float(abs(self._waveform(np.linspace(0, self._case.end, 2001))).max())
