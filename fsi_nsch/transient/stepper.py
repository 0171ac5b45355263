"""One step in time of the system on its moving meshes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from fsi_nsch.arrays import Array
from fsi_nsch.checkpointable import Saved
from fsi_nsch.errors import StepFailure
from fsi_nsch.meshes.quality import inverted_cell
from fsi_nsch.problem.frame import Frame
from fsi_nsch.problem.system import Stage, System
from fsi_nsch.solvers.newton import Newton
from fsi_nsch.transient.generalized_alpha import START_STEPS, Step, Trajectory


@dataclass(frozen=True)
class Trial:
    """A solved step that is not yet accepted."""

    step: Step
    frame: Frame
    predicted: Array


class Stepper:
    """`attempt` changes no state, so a step can be tried again with another size."""

    def __init__(self, system: System, newton: Newton, start: Frame) -> None:
        self.system, self._newton = system, newton
        self.frame, self.steps = start, 0
        self.last: Step | None = None
        self._values = Trajectory(start.values)
        self._points = {name: Trajectory(points) for name, points in start.points.items()}

    @property
    def steps_since_jump(self) -> int:
        """The steps taken since the start, or since the last `restart`."""
        return self.last.number if self.last else 0

    def restart(self) -> None:
        """Make the next steps damp a jump in a parameter or a boundary value, as at the start."""
        self.last = self.last and replace(self.last, number=0)

    def attempt(
        self, time: float, undeformed: Mapping[str, Array], prescribed: Array, weights: Array
    ) -> Trial:
        """Solve up to `time`, when the undeformed meshes and the fixed values are as given."""
        system, values = self.system, self._values
        step = Step.after(self.steps_since_jump, time - self.frame.time)
        # The first step's slope holds the jump of the sudden start.
        predicted = values.value + step.size * values.slope * (step.number > START_STEPS)
        predicted = np.where(system.numbering.dirichlet, prescribed, predicted)
        displacement = self.frame.points["fluid"] - self.frame.undeformed
        points = system.deform(undeformed, predicted, displacement)
        self._check_cells(predicted, points)
        system.begin(
            Stage(
                time=self.frame.time + step.alpha_f * step.size,
                shift=step.shift,
                inverse_step=1 / step.size,
                guess=values.stage(step, predicted),
                history=values.history(step),
                points={name: x.stage(step, points[name]) for name, x in self._points.items()},
                mesh_history={name: x.history(step) for name, x in self._points.items()},
            )
        )
        solved = self._newton.solve(system.stage.guess, weights, step.shift)
        points = {
            name: self._points[name].end(step, x) for name, x in system.points(solved).items()
        }
        frame = Frame(time, values.end(step, solved), points, undeformed["fluid"])
        self._check_cells(frame.values, points)
        return Trial(step, frame, predicted)

    def accept(self, trial: Trial) -> None:
        self._values.advance(trial.step, trial.frame.values)
        for name, trajectory in self._points.items():
            trajectory.advance(trial.step, trial.frame.points[name])
        self.frame, self.last = trial.frame, trial.step
        self.steps += 1

    def rates(self) -> tuple[Array, dict[str, Array]]:
        """The remembered rates of the values, and of each region's points."""
        return self._values.rates, {name: x.rates for name, x in self._points.items()}

    def inherit(
        self, steps: int, last: Step | None, rates: Array, mesh_rates: Mapping[str, Array]
    ) -> None:
        """Go on from another stepper, whose `rates()` are given on the meshes of this one."""
        self.steps, self.last = steps, last
        self._values.inherit(last, rates)
        for name, trajectory in self._points.items():
            trajectory.inherit(last, mesh_rates[name])

    def load_state(self) -> None:
        """Make the forms see the present frame, with the mean rates of the last step."""
        frame, motion = self.frame, {name: x.slope for name, x in self._points.items()}
        rates = self._values.slope
        self.system.begin(Stage(frame.time, 0.0, 0.0, frame.values, rates, frame.points, motion))
        self.system.load(frame.values, frame.points)

    def state(self) -> dict[str, Any]:
        numbering, frame, (rates, mesh_rates) = self.system.numbering, self.frame, self.rates()
        last = self.last
        return {
            "time": frame.time,
            "values": numbering.by_field(frame.values),
            "points": numbering.by_region(frame.points),
            "undeformed": numbering.by_region({"fluid": frame.undeformed}),
            "steps": self.steps,
            "last": last and {"size": last.size, "alpha_m": last.alpha_m, "alpha_f": last.alpha_f},
            "steps_since_jump": self.steps_since_jump,
            "rates": numbering.by_field(rates),
            "mesh_rates": numbering.by_region(mesh_rates),
        }

    @classmethod
    def restored(cls, system: System, newton: Newton, saved: Saved) -> Self:
        fields, regions = system.numbering.from_fields, system.numbering.from_regions
        points, undeformed = regions(saved["points"]), regions(saved["undeformed"])["fluid"]
        frame = Frame(saved["time"], fields(saved["values"]), points, undeformed)
        stepper = cls(system, newton, frame)
        # A checkpoint of format 1 knows of no jump but the start.
        step, number = saved["last"], saved.get("steps_since_jump", saved["steps"])
        last = step and Step(step["size"], step["alpha_m"], step["alpha_f"], number)
        stepper.inherit(saved["steps"], last, fields(saved["rates"]), regions(saved["mesh_rates"]))
        return stepper

    def _check_cells(self, values: Array, points: Mapping[str, Array]) -> None:
        for name, net in points.items():
            if name == "wall":
                net = net + values[self.system.numbering.of("wall", "u")]
            place = inverted_cell(self.system.numbering.slabs[name], net)
            if place is not None:
                r, z = place
                raise StepFailure(f"a cell of the {name} inverts at r = {r:.3f}, z = {z:.3f}")
