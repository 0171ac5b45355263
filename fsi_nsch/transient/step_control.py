"""Choosing the size of the next step."""

from math import inf
from typing import ClassVar

from fsi_nsch.case.schema import Time
from fsi_nsch.checkpointable import Checkpointable
from fsi_nsch.errors import RunError

COLLAPSE = 1e-4
"""Steps have collapsed once they are this much smaller than the largest one so far."""
LONG_STEP = 10.0
"""No step counts as larger than this, since a film may drain slowly and then close at once."""
STRUGGLE = 12
"""The step does not grow after Newton's method has taken more iterations than this."""
GROWTH, PUMPED_GROWTH = 1.6, 2.0
"""The most that a step grows by: as a rule, and in a viscous flow that a pump drives."""
RECOVERED = 0.9
"""Steps have recovered from a failure once they are back at this part of its size."""
REJECT = 2.5
"""A step is redone if its error is this many times the target."""


class StepControl(Checkpointable):
    """Proposes steps by the rule of `time.control`. An error of 1 is the target."""

    CHECKPOINT_KEYS: ClassVar = {
        "size": "_size",
        "last": "_last",
        "largest": "_largest",
        "rejected": "rejected",
    }

    def __init__(self, settings: Time) -> None:
        self._settings = settings
        self._refinement = settings.refinement
        self._first = self._size = settings.step / settings.refinement
        self._last, self._largest = inf, 0.0
        self.rejected = 0
        self._setback: tuple[float, str] | None = None
        """The size and the cause of the first failure from which the steps have not recovered."""

    def next_time(self, now: float, target: float, limit: float) -> float:
        """The end of the next step, which does not pass `target` and leaves no sliver before it."""
        size = min(self._size, 2 * self._last, self._settings.max_step or inf, limit)
        left = target - now
        if left <= size * (1 + 1e-6):
            return target
        return now + (size if left >= size * (2 - 1e-6) else left / 2)

    def allow_step(self, size: float) -> None:
        """Take note that the data need a step this short, which is therefore no collapse."""
        self._largest = min(self._largest, size)

    def accepts(self, error: float) -> bool:
        """Whether a step with this error may stand."""
        return self._settings.control != "accuracy" or error * self._refinement**2 <= REJECT

    def after_success(
        self, size: float, error: float, iterations: int, growth: float = GROWTH
    ) -> None:
        """Propose the next step, from the error and the Newton iterations of the last."""
        self._last, self._largest = size, max(self._largest, size)
        if self._setback and size >= RECOVERED * self._setback[0]:
            self._setback = None
        if self._settings.control == "fixed":
            self._size = self._first
            return
        if self._settings.control == "paper":
            factor = 1.05 if iterations <= 3 else 0.95 if iterations > 5 else 1.0
        else:
            # Both measures of the error grow with the square of the step.
            factor = min(
                growth ** (1 / self._refinement), 1 / (self._refinement * error**0.5 + 1e-9)
            )
            if iterations > STRUGGLE:
                factor = min(factor, 1.0)
        # A step that was cut short to meet a given time is no reason to shorten the next.
        self._size = max(size * factor, self._size if factor >= 1 else 0)

    def after_failure(self, size: float, cause: str) -> None:
        """Propose a shorter step. Raises `RunError` with this cause if it is too short."""
        self.rejected += 1
        self._setback = self._setback or (size, cause)
        self._size = size * (0.8 if self._settings.control == "paper" else 0.35)
        self.check(cause)

    def check(self, cause: str) -> None:
        """Raise if the next step is too small to be worth taking."""
        if self._size < max(self._settings.min_step, COLLAPSE * min(self._largest, LONG_STEP)):
            if self._setback and self._setback[1] != cause:
                cause += f" (it began to fall because {self._setback[1]})"
            raise RunError(f"the time step collapsed to {self._size:.2g}, because {cause}")
