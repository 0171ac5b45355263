"""A tube case marching in time, on a mesh that keeps up with its interface."""

from mpi4py import MPI

from fsi_nsch.errors import StepFailure
from fsi_nsch.meshes.adaptive import Samples
from fsi_nsch.meshes.tube import TubeMesh
from fsi_nsch.solver.guides import Bending, Sliding
from fsi_nsch.solver.newton import Newton
from fsi_nsch.solver.solution import Solution
from fsi_nsch.solver.step_control import StepControl
from fsi_nsch.solver.stepper import Stepper, Trial
from fsi_nsch.solver.system import System
from fsi_nsch.solver.transfer import transfer
from fsi_nsch.solver.tube import TubeProblem, parameters, refined_mesh

WALL_ERROR = 1 / 6
"""The aim for the error of the wall's predicted displacement, over Cn."""
STRIDE = 0.25
"""The farthest that the meniscus may travel in one step, over the radius."""


class Simulation:
    """Every rank holds the same state and takes the same decisions."""

    def __init__(self, problem: TubeProblem, comm: MPI.Intracomm) -> None:
        assert isinstance(problem.mesh, TubeMesh)
        self.case, self._comm = problem.case, comm
        system, self.newton = self._equations(problem)
        self.stepper = Stepper(system, self.newton, problem.start())
        self.control = StepControl(self.case.time)
        self.solution = self._before = Solution(problem, self.stepper.frame)
        self._guide: Bending | Sliding = Bending(problem.mesh, self.case)
        self._speed = 2 * self.case.flow.capillary
        self.meshes, self.most_unknowns = 1, len(system.free)
        if self.case.mesh.kind == "adaptive":
            self.remesh(self.solution.samples(self.solution))

    def _equations(self, problem: TubeProblem) -> tuple[System, Newton]:
        case = self.case
        system = System(
            problem.spaces, problem.numbering, problem.physics, parameters(case), self._comm
        )
        return system, Newton(system, case.solver.tolerance, case.reuse_jacobian)

    def step(self, target: float) -> None:
        """Take one step toward the time `target`, retrying with smaller ones as needed."""
        if self._before is not self.solution and self._guide.outgrown(self.solution):
            self.remesh(self.solution.samples(self._before))
        before, now = self.solution, self.solution.time
        stride = STRIDE * self.case.tube.radius / max(self._speed, 1e-12)
        limit = min(stride, self._guide.longest_step) / self.case.time.refinement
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

        self.control.after_success(time - now, error, self.newton.iterations)
        self.control.check(cause)
        self._before, self.solution = before, Solution(before.problem, trial.frame)
        self.stepper.accept(trial)
        self._guide.advance(self.solution, before)
        if len(self.solution.interface.pieces) == len(before.interface.pieces):
            moved = self.solution.meniscus.points[[0, -1], 1] - before.meniscus.points[[0, -1], 1]
            self._speed = abs(moved).max() / (time - now)

    def remesh(self, interface: Samples) -> None:
        """Go on with an adaptive mesh made for this interface."""
        mesh, old = refined_mesh(self.case, interface), self.stepper
        problem = TubeProblem(self.case, self.solution.problem.physics, mesh)
        old.system.close()
        system, newton = self._equations(problem)
        newton.factorisations, newton.residuals = self.newton.factorisations, self.newton.residuals
        inflow = self.case.flow.capillary * problem.inflow * (old.steps > 0)
        self.stepper = transfer(old, system, newton, mesh.points(mesh.heights), inflow)
        self.newton = newton
        self.solution = self._before = Solution(problem, self.stepper.frame)
        self._guide = Sliding(mesh, self.solution, interface)
        self.meshes += 1
        self.most_unknowns = max(self.most_unknowns, len(system.free))

    def _attempt(self, time: float) -> Trial:
        problem, frame = self.solution.problem, self.stepper.frame
        inflow = self.case.flow.capillary * problem.inflow
        undeformed = self._guide.ahead(time - frame.time)
        return self.stepper.attempt(time, undeformed, inflow, problem.weights(frame.values))

    def _error(self, trial: Trial) -> tuple[float, str]:
        """The step's error over its aim, and what limits the step."""
        of, new = self.solution.problem.numbering.of, trial.frame
        change = abs(new.values - self.stepper.frame.values)[of("fluid", "c")]
        errors = {"fluid": self._guide.phase_error(change)}
        if self.case.soft:
            aim = WALL_ERROR * self.case.fluids.cahn
            errors["wall"] = abs(new.values - trial.predicted)[of("wall", "u")] / aim
        region = max(errors, key=lambda name: errors[name].max())
        r, z = new.points[region][errors[region].max(axis=1).argmax()]
        what = "the interface" if region == "fluid" else "the wall"
        return errors[region].max(), f"{what} changes too fast at r = {r:.3f}, z = {z:.3f}"

    def close(self) -> None:
        self.stepper.system.close()
