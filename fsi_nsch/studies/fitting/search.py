"""Weighted least squares for a model that is costly and slightly noisy, and its uncertainties.

A run's output jumps a little whenever its steps or its Newton iterations change. So the finite
differences take large steps, and the search ends once the rest of the way to the minimum is small
beside the standard errors, however far that is above round-off.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import chi2

from fsi_nsch.arrays import Array, Mask
from fsi_nsch.case.measurement import Column
from fsi_nsch.errors import RunError
from fsi_nsch.studies.fitting.keys import Key

STEP = 0.03
"""Of the finite differences, relative to a key's value."""
SETTLED, CONVERGED = 0.1, 0.5
"""The distances from the minimum, in standard errors, at which the search ends, and is accepted."""
RESOLUTION = 1e-4
"""A relative change of a key that is too small to pursue, however exact the data are."""
NEGLIGIBLE = 1e-6
"""A change of the model by this part of a column's magnitude is none."""
DAMPING = 0.003
"""Levenberg–Marquardt's, relative to each key's effect. It limits steps that change nothing."""
MOST_STEPS = 20
"""Of one search, rejected ones included."""
SIGNIFICANCE = 0.01

Model = Callable[[Sequence[Array]], list[Array | None]]
"""For each of some points of the search, the values at all measured points, or None."""


@dataclass(frozen=True)
class Estimate:
    """The outcome of a search. Vectors and matrices over the keys are in their coordinates.

    Attributes
    ----------
    x, model
        The best point, and the model's values there.
    sigma
        The error of each measured point: as stated, or else its column's scatter about the fit.
    errors, correlations
        From the Jacobian. They are NaN for keys that are `idle` or `on_bound`.
    inflation
        How many times larger the other keys make each key's variance.
    roughness
        How much each key's two finite differences disagree, relative to their mean.
    chi_square
        Per degree of freedom, over the points with stated errors. None if there are none.
    excess
        The factor by which the stated errors were enlarged, because χ² ruled them out; or 1.
    distance
        From `x` to the minimum of the linearised problem, in standard errors.
    """

    x: Array
    model: Array
    sigma: Array
    errors: Array
    correlations: Array
    inflation: Array
    roughness: Array
    idle: Mask
    on_bound: Mask
    chi_square: float | None
    excess: float
    distance: float
    converged: bool


class StartFailure(RunError):
    """The model has no values at the first point."""


class _Settled(Exception):
    """Ends SciPy's search."""


class Search:
    """Fits `keys` such that `model` matches `columns`. `say` is given each accepted point."""

    def __init__(
        self,
        model: Model,
        keys: Sequence[Key],
        columns: Sequence[Column],
        say: Callable[[Array], None] = lambda x: None,
    ) -> None:
        self._model, self._keys, self._columns, self._say = model, keys, columns, say
        self._low = np.array([key.coordinate(key.low) for key in keys])
        self._high = np.array([key.coordinate(key.high) for key in keys])
        self._measured = np.concatenate([column.values for column in columns])
        self._column = np.repeat(range(len(columns)), [len(c.values) for c in columns])
        self._stated = np.array([c.errors is not None for c in columns])[self._column]
        self._size = np.array([abs(c.values).max() or 1.0 for c in columns])[self._column]
        self._x = np.array([key.coordinate(key.start) for key in keys])

    def solve(self) -> Estimate:
        (start,) = self._model([self._x])
        if start is None:
            raise StartFailure
        # The weight of a column without stated errors comes from its scatter about the fit, so
        # the search is repeated until the weights hold. It reuses the runs that it has.
        for _ in range(4):
            before = self._sigma(self._values(self._x))
            self._minimise(before, 1)
            change = self._sigma(self._values(self._x)) / before
            if change.max() < 1.1 * change.min():
                break
        estimate = self._estimate(self._x)
        if not estimate.converged:
            # With large residuals, the error of one-sided differences shifts the apparent minimum.
            self._minimise(estimate.sigma, 2)
            estimate = self._estimate(self._x)
        return estimate

    def _values(self, x: Array) -> Array:
        (found,) = self._model([x])
        return np.full(len(self._measured), np.nan) if found is None else found

    def _sigma(self, model: Array) -> Array:
        free = max(1 - len(self._keys) / len(model), 1 / len(model))
        squares = np.bincount(self._column, (self._measured - model) ** 2)
        scatter = np.sqrt(squares / np.bincount(self._column) / free)
        stated = [
            np.full(len(c.values), s) if c.errors is None else c.errors
            for c, s in zip(self._columns, scatter, strict=True)
        ]
        return np.maximum(np.concatenate(stated), 1e-12 * self._size)

    def _minimise(self, sigma: Array, count: int) -> None:
        """Go on from the best point so far, with `count` runs for each derivative."""

        def residuals(x: Array) -> Array:
            """They are NaN for a failed run, which makes SciPy try a shorter step."""
            return np.append((self._values(x) - self._measured) / sigma, np.zeros(len(x)))

        def jacobian(x: Array) -> Array:
            if (x != self._x).any():
                self._say(x)
            self._x, model = x.copy(), self._values(x)
            slopes = self._differences(x, count)[0]
            # The weights stay, but their common factor follows the scatter as it falls.
            scale = np.median(self._sigma(model) / sigma)
            step, distance, _ = self._remainder(x, model, slopes, scale * sigma)
            if distance < SETTLED or abs(step).max() < RESOLUTION:
                raise _Settled
            return _damped(slopes / sigma[:, None])

        with suppress(_Settled):
            least_squares(
                residuals,
                self._x,
                jacobian,
                (self._low, self._high),
                ftol=None,
                xtol=RESOLUTION,
                gtol=None,
                max_nfev=MOST_STEPS,
            )

    def _differences(self, x: Array, count: int) -> tuple[Array, Array]:
        """The Jacobian from `count` runs for each key, 1 or 2, and its roughness.

        Two runs give central differences, or one-sided ones of second order next to a bound or
        to a run that fails.
        """
        sizes = [
            1.0 if k.logarithmic else max(abs(v), 0.1) for k, v in zip(self._keys, x, strict=True)
        ]
        steps = np.minimum(STEP * np.array(sizes), (self._high - self._low) / 4)
        offsets = [
            [m * h for m in (1, -1, 2, -2) if low < v + m * h < high]
            for v, h, low, high in zip(x, steps, self._low, self._high, strict=True)
        ]
        centre, axes = self._values(x), np.eye(len(x))
        found: list[dict[float, Array]] = [{} for _ in x]
        while wanted := [
            (j, offsets[j].pop(0))
            for j in range(len(x))
            for _ in range(min(count - len(found[j]), len(offsets[j])))
        ]:
            models = self._model([x + h * axes[j] for j, h in wanted])
            for (j, h), model in zip(wanted, models, strict=True):
                if model is not None:
                    found[j][h] = (model - centre) / h

        slopes, roughness = np.zeros((len(centre), len(x))), np.zeros(len(x))
        sigma = self._sigma(centre)
        for j, (key, secants) in enumerate(zip(self._keys, found, strict=True)):
            if not secants:
                raise RunError(
                    f"every run with {key.name} a little above or below "
                    f"{key.shown(key.value(x[j]))} failed; fit_trials.csv gives the causes"
                )
            if all((abs(s * h) < NEGLIGIBLE * self._size).all() for h, s in secants.items()):
                continue
            (a, first), (b, second) = (list(secants.items())[k] for k in (0, -1))
            slopes[:, j] = first if a == b else (b * first - a * second) / (b - a)
            norms = [np.linalg.norm(v / sigma) for v in (first - second, (first + second) / 2)]
            roughness[j] = norms[0] / max(norms[1], 1e-9 * norms[0])
        return slopes, roughness

    def _remainder(
        self, x: Array, model: Array, slopes: Array, sigma: Array
    ) -> tuple[Array, float, Mask]:
        """The Gauss–Newton step, its length in standard errors, and the keys held by a bound."""
        weighted, misses = slopes / sigma[:, None], (self._measured - model) / sigma
        target, descent = np.append(misses, np.zeros(len(x))), weighted.T @ misses
        near = 10 * RESOLUTION
        held = np.where(descent > 0, self._high - x < near, x - self._low < near) & (descent != 0)
        step = np.linalg.lstsq(_damped(weighted * ~held), target)[0]
        return step, float(np.linalg.norm(weighted @ step)), held

    def _estimate(self, x: Array) -> Estimate:
        model, (slopes, roughness) = self._values(x), self._differences(x, 2)
        sigma, chi_square, excess = self._sigma(model), None, 1.0
        freedom = self._stated.sum() * (1 - len(x) / len(model))
        if freedom > 0:
            total = float((((self._measured - model) / sigma)[self._stated] ** 2).sum())
            chi_square = float(total / freedom)
            excess = chi_square**0.5 if chi2.sf(total, freedom) < SIGNIFICANCE else 1.0
        enlarged = sigma * np.where(self._stated, excess, 1)
        step, distance, on_bound = self._remainder(x, model, slopes, enlarged)

        idle = ~slopes.any(axis=0)
        free = ~(idle | on_bound)
        weighted = slopes[:, free] / enlarged[:, None]
        norms = np.linalg.norm(weighted, axis=0)
        normal = (weighted / norms).T @ (weighted / norms)
        inverse = np.linalg.inv(normal + 1e-12 * np.eye(len(normal)))
        errors, inflation = np.full((2, len(x)), np.nan)
        correlations = np.full((len(x), len(x)), np.nan)
        inflation[free] = np.diag(inverse)
        root = np.sqrt(inflation[free])
        correlations[np.ix_(free, free)] = np.clip(inverse / np.outer(root, root), -1, 1)
        # No error is smaller than the way that is left to the minimum.
        errors[free] = np.maximum(root / norms, abs(step[free]))
        converged = bool(distance < CONVERGED or abs(step).max() < 3 * RESOLUTION)
        return Estimate(
            *(x, model, sigma, errors, correlations, inflation, roughness, idle, on_bound),
            *(chi_square, excess, distance, converged),
        )


def _damped(jacobian: Array) -> Array:
    """With a row for each key that gives it full rank. Their residuals are 0, so add no bias."""
    norms = np.linalg.norm(jacobian, axis=0)
    return np.vstack([jacobian, np.diag(DAMPING * np.where(norms > 0, norms, norms.max() or 1))])
