"""How accurate a step was."""

from collections.abc import Callable

import numpy as np

from fsi_nsch.arrays import Array
from fsi_nsch.remember import Remembers
from fsi_nsch.solver.alpha import START_STEPS
from fsi_nsch.solver.stepper import Stepper, Trial
from fsi_nsch.solver.tube import TubeProblem

WALL_MISS = 1 / 6
"""The aim for the error of the wall's predicted displacement, over Cn."""
FIELD_MISS = 0.02
"""The same for an added field, over its scale."""
VELOCITY_MISS = 0.02
"""The same for the velocity where no pump sets it: in the mean square, over its largest so far."""
HARMLESS = 1e-3
"""A miss of the velocity does not count if it moves the fluid by less than this, over Cn."""


def _mean_square(values: Array) -> float:
    return float(np.sqrt((values**2).mean()))


class StepError(Remembers):
    REMEMBERED = ("_fastest",)

    def __init__(self) -> None:
        self._fastest = 0.0

    def judge(
        self, problem: TubeProblem, stepper: Stepper, trial: Trial, phase: Callable[[Array], Array]
    ) -> tuple[float, str]:
        """The step's error over its aim, and what limits the step.

        `phase` turns the change of c into its error.
        """
        case, of, new = problem.case, problem.numbering.of, trial.frame
        miss = abs(new.values - trial.predicted)
        change = abs(new.values - stepper.frame.values)[of("fluid", "c")]
        errors = {("the interface", "fluid"): phase(change)}
        if case.soft:
            errors["the wall", "wall"] = miss[of("wall", "u")] / (WALL_MISS * case.fluids.cahn)
        # The first steps predict nothing, and a field with no rate of its own jumps in them.
        if stepper.steps >= START_STEPS:
            for name, field in problem.physics.added_fields.items():
                for region in sorted(problem.spaces.keys() & field.regions):
                    aim = FIELD_MISS * (field.scale or 1)
                    errors[f"the field {name}", region] = miss[of(region, name)] / aim
            if case.free_flow:
                v = of("fluid", "v")
                speed = max(self._fastest, _mean_square(new.values[v]))
                aim = max(VELOCITY_MISS * speed, HARMLESS * case.fluids.cahn / trial.step.size)
                mean = _mean_square(miss[v]) / aim
                errors["the flow", "fluid"] = miss[v] * mean / max(miss[v].max(), 1e-300)
        (what, region), error = max(errors.items(), key=lambda item: item[1].max())
        r, z = new.points[region][error.max(axis=1).argmax()]
        return float(error.max()), f"{what} changes too fast at r = {r:.3f}, z = {z:.3f}"

    def accept(self, problem: TubeProblem, trial: Trial) -> None:
        speed = _mean_square(trial.frame.values[problem.numbering.of("fluid", "v")])
        self._fastest = max(self._fastest, speed)
