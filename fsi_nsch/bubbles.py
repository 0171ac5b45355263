"""Telling the detached bubbles of a run apart from step to step, and measuring them."""

from dataclasses import dataclass
from math import pi

import numpy as np

from fsi_nsch.solver.meniscus import Curve
from fsi_nsch.solver.solution import Solution

SMALLEST = 4
"""A bubble with less volume than a sphere of this radius, in Cn, is not resolved."""


@dataclass(frozen=True)
class Shape:
    """A bubble at one time."""

    z_tail: float
    z_nose: float
    mean_radius: float
    volume: float

    @classmethod
    def of(cls, outline: Curve) -> "Shape":
        r, z = outline.points.T
        area, volume = float(np.trapezoid(r, z)), pi * float(np.trapezoid(r * r, z))
        return cls(float(z.min()), float(z.max()), area / float(np.ptp(z)), volume)

    @property
    def length(self) -> float:
        return self.z_nose - self.z_tail

    def overlap(self, other: "Shape") -> float:
        return min(self.z_nose, other.z_nose) - max(self.z_tail, other.z_tail)


@dataclass
class Bubble:
    number: int
    time: float
    first: Shape
    last: Shape

    @property
    def volume_loss(self) -> float:
        return 1 - self.last.volume / self.first.volume

    def summary(self) -> dict[str, float]:
        sizes = {name: getattr(self.first, name) for name in ("length", "mean_radius", "volume")}
        return {"time": self.time, **sizes, "volume_loss": self.volume_loss}


class Bubbles:
    """A piece is the bubble that it overlaps most along z, and otherwise a new one."""

    def __init__(self) -> None:
        self.all: list[Bubble] = []
        self._present: list[Bubble] = []

    def update(self, solution: Solution) -> list[dict[str, float]]:
        """Take in the next state, and return a row for each bubble in it."""
        least = 4 / 3 * pi * (SMALLEST * solution.case.fluids.cahn) ** 3
        shapes = sorted(map(Shape.of, solution.interface.bubbles), key=lambda s: -s.volume)
        earlier, self._present = self._present, []
        for shape in shapes:
            overlaps = [shape.overlap(bubble.last) for bubble in earlier]
            if max(overlaps, default=0) > 0:
                self._present.append(earlier.pop(int(np.argmax(overlaps))))
                self._present[-1].last = shape
            elif shape.volume >= least:
                self.all.append(Bubble(len(self.all), solution.time, shape, shape))
                self._present.append(self.all[-1])
        return [
            {
                "t": solution.time,
                "bubble": bubble.number,
                "length": bubble.last.length,
                **vars(bubble.last),
            }
            for bubble in self._present
        ]
