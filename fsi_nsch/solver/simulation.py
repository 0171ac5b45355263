"""A tube case marching in time, on a mesh that follows its meniscus."""

from mpi4py import MPI

import numpy as np

from fsi_nsch.arrays import Array
from fsi_nsch.errors import StepFailure
from fsi_nsch.meshes.follower import Follower
from fsi_nsch.solver.meniscus import Meniscus, find_meniscus
from fsi_nsch.solver.newton import Newton
from fsi_nsch.solver.step_control import StepControl
from fsi_nsch.solver.stepper import Frame, Stepper, Trial
from fsi_nsch.solver.system import System
from fsi_nsch.solver.tube import TubeProblem, parameters

PHASE_CHANGE = 0.1
"""The aim for the largest change of c at a control point in one step."""
WALL_ERROR = 1 / 6
"""The aim for the error of the wall's predicted displacement, over Cn."""
STRIDE = 0.25
"""The farthest that the meniscus may travel in one step, over the radius."""


class Simulation:
    """Every rank holds the same state and takes the same decisions."""

    def __init__(self, problem: TubeProblem, comm: MPI.Intracomm) -> None:
        self.problem, self.case = problem, problem.case
        case = self.case
        self.system = System(
            problem.spaces, problem.numbering, problem.physics, parameters(case), comm
        )
        self.newton = Newton(self.system, case.solver.tolerance, case.reuse_jacobian)
        self.stepper = Stepper(self.system, self.newton, problem.start())
        self.control = StepControl(case.time)
        self._lines = problem.spaces["fluid"].axes[0].greville()
        self._follower = Follower(self._lines, case.tube.meniscus)
        self._speed = 2 * case.flow.capillary
        self.meniscus = self._find_meniscus(self.frame)

    @property
    def frame(self) -> Frame:
        return self.stepper.frame

    def field(self, region: str, name: str) -> Array:
        """The present control values of a field, one column for each component."""
        return self.frame.values[self.problem.numbering.of(region, name)]

    def step(self, target: float) -> None:
        """Take one step toward the time `target`, retrying with smaller ones as needed."""
        now = self.frame.time
        limit = (
            STRIDE * self.case.tube.radius / (self.case.time.refinement * max(self._speed, 1e-12))
        )
        while True:
            time = self.control.next_time(now, target, limit)
            try:
                trial = self._attempt(time)
                error, cause = self._error(trial)
                if not self.control.accepts(error):
                    raise StepFailure(cause)
                break
            except StepFailure as failure:
                self.control.after_failure(time - now, str(failure))

        size, before = time - now, self.meniscus
        self.control.after_success(size, error, self.newton.iterations)
        self.control.check(cause)
        self.meniscus = self._find_meniscus(trial.frame)
        self.stepper.accept(trial)
        self._speed = abs(self.meniscus.points[[0, -1], 1] - before.points[[0, -1], 1]).max() / size
        at_lines = self.problem.spaces["fluid"].at(self.meniscus.crossings(self._lines))
        self._follower.advance(size, at_lines @ self.frame.undeformed[:, 1])

    def _attempt(self, time: float) -> Trial:
        problem, clear = self.problem, 2 * self.case.fluids.cahn
        centre = np.clip(
            self._follower.ahead(time - self.frame.time), clear, problem.mesh.length - clear
        )
        weights = problem.weights(self.frame.values)
        inflow = self.case.flow.capillary * problem.inflow
        return self.stepper.attempt(time, problem.mesh.points(centre), inflow, weights)

    def _error(self, trial: Trial) -> tuple[float, str]:
        """The step's error over its aim, and what limits the step."""
        of, new = self.problem.numbering.of, trial.frame
        errors = {"fluid": abs(new.values - self.frame.values)[of("fluid", "c")] / PHASE_CHANGE}
        if self.case.soft:
            aim = WALL_ERROR * self.case.fluids.cahn
            errors["wall"] = abs(new.values - trial.predicted)[of("wall", "u")] / aim
        region = max(errors, key=lambda name: errors[name].max())
        r, z = new.points[region][errors[region].max(axis=1).argmax()]
        what = "the interface" if region == "fluid" else "the wall"
        return errors[region].max(), f"{what} changes too fast at r = {r:.3f}, z = {z:.3f}"

    def _find_meniscus(self, frame: Frame) -> Meniscus:
        c = frame.values[self.problem.numbering.of("fluid", "c")[:, 0]]
        return find_meniscus(self.problem.spaces["fluid"], c, frame.points["fluid"])

    def close(self) -> None:
        self.system.close()
