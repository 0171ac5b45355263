"""Newton's method with an old factorisation, sped up by Anderson mixing."""

from typing import Protocol

import numpy as np

from fsi_nsch.arrays import Array, Indices
from fsi_nsch.errors import StepFailure
from fsi_nsch.remember import Remembers
from fsi_nsch.solver.linear import DirectSolver

PATIENCE = 8
"""Iterations on one factorisation before it is renewed."""
SHIFT_RANGE = 3.0
"""A factorisation is renewed once the step has grown or shrunk by this factor."""


class Equations(Protocol):
    """As many equations as `free` has places in a vector of values."""

    free: Indices

    @property
    def solver(self) -> DirectSolver: ...
    def residual(self, values: Array) -> Array: ...
    def jacobian(self, values: Array) -> list[Array]: ...


class Newton(Remembers):
    """Converged means that no weighted unknown is corrected by more than `tolerance`.

    With `reuse`, a factorisation serves, over many steps, until the iteration slows down.
    Without, this is plain Newton.
    """

    REMEMBERED = ("_factored_shift", "factorisations", "residuals")

    def __init__(self, system: Equations, tolerance: float, reuse: bool) -> None:
        self._system, self._tolerance, self._reuse = system, tolerance, reuse
        self._factored_shift: float | None = None
        self.factorisations = self.residuals = 0
        self.iterations = 0
        """How many the last solve took."""

    @property
    def factored(self) -> bool:
        """Whether the next solve may start on old factors."""
        return self._reuse and self._factored_shift is not None

    def solve(self, guess: Array, weights: Array, shift: float = 0.0) -> Array:
        """The values that solve the equations. `shift` is the factor of their time derivatives."""
        system, old, values = self._system, self._factored_shift, guess
        renew = not (
            self._reuse and old is not None and old / SHIFT_RANGE <= shift <= old * SHIFT_RANGE
        )
        self.iterations = 0
        for _ in range(4 if self._reuse else 12):
            if renew:
                self._factored_shift = None
                system.solver.set_values(system.jacobian(values))
                system.solver.factor()
                self.factorisations += 1
                self._factored_shift = shift
            reached, converged = self._iterate(values, weights[system.free])
            if converged:
                return reached
            if renew and reached is values:
                break
            values, renew = reached, True
        self._factored_shift = None
        raise StepFailure("Newton's method does not converge")

    def _iterate(self, start: Array, weights: Array) -> tuple[Array, bool]:
        """Iterate on the present factors. If that diverges, return the best point that it saw."""
        system, free = self._system, self._system.free
        values, best, smallest = start, start, np.inf
        iterates: list[Array] = []
        corrections: list[Array] = []
        while True:
            correction = -system.solver.solve(system.residual(values))
            self.residuals += 1
            self.iterations += 1
            size = abs(weights * correction).max()
            if not size < 10 * smallest:
                return best, False
            if size < smallest:
                best, smallest = values, size
            iterates.append(values[free])
            corrections.append(correction)
            values = values.copy()
            values[free] = _anderson(iterates, corrections, weights)
            if size < self._tolerance:
                return values, True
            nearly_there = size < 3 * self._tolerance and len(iterates) < 2 * PATIENCE
            if not self._reuse or (len(iterates) >= PATIENCE and not nearly_there):
                return values, False


def _anderson(iterates: list[Array], corrections: list[Array], weights: Array) -> Array:
    """The next iterate, from the mix of the earlier ones whose correction is smallest."""
    plain = iterates[-1] + corrections[-1]
    if len(iterates) == 1:
        return plain
    moves, changes = np.diff(iterates, axis=0), np.diff(corrections, axis=0)
    mix = np.linalg.lstsq((changes * weights).T, corrections[-1] * weights, rcond=1e-10)[0]
    return plain - mix @ (moves + changes)
