"""A tube case marching in time, on a mesh that keeps up with its interface."""

from collections.abc import Mapping
from typing import Any

from fsi_nsch.checkpointable import Saved
from fsi_nsch.errors import CaseError, NotFinite, RunError, StepFailure
from fsi_nsch.meshes.adaptive import AdaptiveMesh, Samples, adaptive_mesh
from fsi_nsch.meshes.stored import mesh_state, restored_samples, samples_state
from fsi_nsch.problem.changes import changeable_values, changed, latest_values
from fsi_nsch.problem.error_weights import error_weights, pump_sets_volume, slack
from fsi_nsch.problem.given_functions import given_functions
from fsi_nsch.problem.not_finite import name_the_cause
from fsi_nsch.problem.system import System
from fsi_nsch.problem.tube import TubeProblem
from fsi_nsch.solvers.newton import COUNTS, Newton
from fsi_nsch.transient.channel_solution import solution_of
from fsi_nsch.transient.forcing_limit import ForcingLimit
from fsi_nsch.transient.mesh_tracking import tracker_for
from fsi_nsch.transient.remesh import transfer
from fsi_nsch.transient.step_control import GROWTH, PUMPED_GROWTH, StepControl
from fsi_nsch.transient.step_error import StepError
from fsi_nsch.transient.stepper import Stepper, Trial

LONGEST_TRAVEL = 0.25
"""The farthest that the meniscus may travel in one step, over the radius."""
FINGER_TRAVEL = 0.4
"""The same for a finger that a pump drives along a plain tube."""
SHARE_OF_GAP = 0.05
"""Or, in a tube that is the same all along, this part of its distance from the nearer end."""
SUDDEN = 0.02
"""A parameter jumps if it changes by more than this part of the largest size that it has had."""


class TimeIntegrator:
    """Each rank holds its own slab of the fields, and all take the same decisions.

    With `saved`, it goes on from that `state()`, whose mesh `problem` must have.
    """

    def __init__(self, problem: TubeProblem, saved: Saved | None = None) -> None:
        self.parameter_changes: list[dict[str, Any]] = []
        """What `set_parameters` has changed: each entry has a `time` and `values`."""
        if saved is not None and saved["parameter_changes"]:
            self.parameter_changes = list(saved["parameter_changes"])
            values = latest_values(self.parameter_changes)
            problem.set_up(*changed(problem.case, problem.physics, values))
        self.case = problem.case
        self.given_functions = given_functions(self.case, problem.physics, problem.parameters)
        self._forcing = ForcingLimit(self.case, self.given_functions)
        system, self.newton = self._equations(problem)
        if saved is None:
            self.stepper = Stepper(system, self.newton, problem.start_in_time())
        else:
            self.stepper = Stepper.restored(system, self.newton, saved["stepper"])
        self.solution = solution_of(problem, self.stepper.frame)
        self.control, self._error = StepControl(self.case.time), StepError()
        self._tracker = tracker_for(self.solution, Samples.none())
        self._outgrown: Samples | None = None
        """The interface for which the next step needs a new mesh."""
        self._speed = 2 * abs(self.case.flow.capillary)
        self.meshes, self.most_unknowns = 1, self.newton.solver.unknowns.count
        if saved is not None:
            self._restore(saved)

    def _equations(
        self, problem: TubeProblem, earlier: System | None = None
    ) -> tuple[System, Newton]:
        case, reuse = self.case, self.case.reuse_jacobian
        system = System(
            problem.numbering, problem.physics, problem.parameters, earlier, case.solver.assembly
        )
        solver = system.solver_for(case)
        tolerance = case.solver.tolerance * slack(problem)
        return system, Newton(system, solver, tolerance, reuse, renew_early=True)

    def step(self, target: float) -> None:
        """Take one step toward the time `target`, retrying with smaller ones as needed."""
        if self._outgrown is not None:
            self.remesh(self._outgrown)
        before, now, problem = self.solution, self.solution.time, self.solution.problem
        travel_limit = self._longest_travel() / max(self._speed, 1e-12)
        limit = min(travel_limit, self._tracker.longest_step) / self.case.time.refinement
        corners = [t for t in problem.drive.corners() if t > now * (1 + 1e-9)]
        target = min([target, *corners])
        limit = unforced = min(limit, target - now)
        limit = problem.drive.longest_step(now, limit)
        limit, jumps = self._forcing.longest_step(problem.parameters, now, limit)
        if limit < unforced or target in corners:
            self.control.allow_step(limit)
        if jumps:
            self._restart()
        while True:
            time = self.control.next_time(now, target, limit)
            try:
                trial = self._attempt(time)
                error, cause = self._error.judge(
                    problem, self.stepper, trial, self._tracker.phase_error
                )
                if not self.control.accepts(error):
                    raise StepFailure(cause)
                break
            except StepFailure as failure:
                self._after_failure(time - now, failure)

        growth = PUMPED_GROWTH if pump_sets_volume(problem) else GROWTH
        self.control.after_success(time - now, error, self.newton.iterations, growth)
        self.control.check(cause)
        self.solution = solution_of(problem, trial.frame)
        self.stepper.accept(trial)
        self._error.accept(problem, trial)
        self._outgrown = self._tracker.advance(self.solution, before)
        old, new = before.meniscus, self.solution.meniscus
        if old is None or new is None:
            self._speed = 0.0
        elif len(self.solution.interface.pieces) == len(before.interface.pieces):
            self._speed = abs(new.points[[0, -1], 1] - old.points[[0, -1], 1]).max() / (time - now)

    def _longest_travel(self) -> float:
        """How far the meniscus may move in the next step, without skipping anything on its way."""
        case, problem, meniscus = self.case, self.solution.problem, self.solution.meniscus
        usual = LONGEST_TRAVEL * case.tube.radius
        follows = not isinstance(problem.mesh, AdaptiveMesh) and problem.mesh.follows
        if isinstance(problem.mesh, AdaptiveMesh) and problem.mesh_plan.sizes.plain:
            return FINGER_TRAVEL * case.tube.radius
        plain = not (case.soft or case.tube.shape or problem.physics.added_fields)
        plain = plain and not any(f.varies_in_space for f in self.given_functions)
        if meniscus is None or not (case.volume_preserving and follows and plain):
            return usual
        z = meniscus.points[:, 1]
        return max(usual, SHARE_OF_GAP * min(z.min(), case.tube.length - z.max()))

    def _after_failure(self, size: float, failure: StepFailure) -> None:
        """Shorten the step. If no step is short enough to avoid a NaN, find where it comes from."""
        try:
            self.control.after_failure(size, str(failure))
        except RunError:
            if isinstance(failure, NotFinite) and (cause := name_the_cause(self.stepper.system)):
                raise RunError(cause) from None
            raise

    def set_parameters(self, values: Mapping[str, float]) -> None:
        """Change some of `changeable_values` from now on. Raises `CaseError` for a bad one."""
        problem = self.solution.problem
        case, physics = changed(problem.case, problem.physics, values)
        present = changeable_values(problem.case, problem.physics)
        new = {name: float(x) for name, x in values.items() if x != present[name]}
        if not new:
            return
        self.parameter_changes.append({"time": self.solution.time, "values": new})
        problem.set_up(case, physics)
        self.case = case
        self.stepper.system.set_parameters(problem.parameters)
        self.solution = solution_of(problem, self.stepper.frame)
        self._speed = max(self._speed, 2 * abs(case.flow.capillary) * ("flow.capillary" in new))
        # The old factors could not be rebuilt from a checkpoint, which has the new parameters.
        self.newton.restore(self.newton.state() | {"factored_shift": None})
        for name, value in new.items():
            sizes = [abs(change["values"].get(name, 0)) for change in self.parameter_changes]
            if abs(value - present[name]) > SUDDEN * max(abs(present[name]), *sizes):
                self._restart()

    def _restart(self) -> None:
        """Meet a jump as the sudden start is met: with short steps of backward Euler."""
        self.stepper.restart()
        first = StepControl(self.case.time).state()
        self.control.restore(first | {"rejected": self.control.rejected})

    def remesh(self, interface: Samples) -> None:
        """Go on with an adaptive mesh made for this interface."""
        old, before = self.stepper, self.solution.problem
        physics, plan = before.physics, before.mesh_plan
        try:
            plan.check_memory(interface, ranks=before.comm.size)
        except CaseError as error:
            raise RunError(f"the next mesh is too large: {error}") from None
        mesh = adaptive_mesh(plan.sizes, interface)
        problem = TubeProblem(self.case, physics, old.system.comm, mesh)
        self.close()
        system, newton = self._equations(problem, old.system)
        for name in COUNTS:
            setattr(newton, name, getattr(self.newton, name))
        points = problem.local_points(mesh.points(mesh.heights))
        self.stepper = transfer(old, system, newton, points, problem)
        self.newton, self._outgrown = newton, None
        self.solution = solution_of(problem, self.stepper.frame)
        self._tracker = tracker_for(self.solution, interface)
        self.meshes += 1
        self.most_unknowns = max(self.most_unknowns, newton.solver.unknowns.count)

    def _attempt(self, time: float) -> Trial:
        problem, frame = self.solution.problem, self.stepper.frame
        undeformed = problem.local_points(self._tracker.ahead(time - frame.time))
        weights = error_weights(problem, frame.values, time - frame.time)
        prescribed = problem.prescribed(time, undeformed)
        if self.stepper.system.moving_ends:
            ahead = self.stepper.extrapolated(time - frame.time)
            prescribed = problem.for_radii_of(ahead, prescribed, undeformed)
        return self.stepper.attempt(time, undeformed, prescribed, weights)

    def state(self) -> dict[str, Any]:
        reuses_factors = self.newton.factored and self._outgrown is None
        return {
            "mesh": mesh_state(self.solution.problem.mesh),
            "stepper": self.stepper.state(),
            "newton": self.newton.state(),
            "jacobian": self.stepper.system.jacobian_state() if reuses_factors else None,
            "motion": self.stepper.system.motion_state(),
            "single_precision": self.newton.solver.single_precision,
            "control": self.control.state(),
            "error": self._error.state(),
            "tracker": self._tracker.state(),
            "outgrown": self._outgrown and samples_state(self._outgrown),
            "speed": self._speed,
            "parameter_changes": self.parameter_changes,
            "meshes": self.meshes,
            "most_unknowns": self.most_unknowns,
        }

    def _restore(self, saved: Saved) -> None:
        self.newton.restore(saved["newton"])
        self.control.restore(saved["control"])
        self._error.restore(saved["error"])
        self._tracker.restore(saved["tracker"])
        self._outgrown = saved["outgrown"] and restored_samples(saved["outgrown"])
        self._speed, self.meshes = saved["speed"], saved["meshes"]
        self.most_unknowns = saved["most_unknowns"]
        solver = self.newton.solver
        if not saved["single_precision"]:
            solver.use_double_precision()
        # With the same old factors, the run takes the very steps that it would have taken.
        if saved["motion"] is not None:
            self.stepper.system.restore_motion(saved["motion"])
        if saved["jacobian"] is not None:
            solver.set_values(self.stepper.system.restored_jacobian(saved["jacobian"]))
            solver.factor()

    def close(self) -> None:
        self.newton.solver.close()
        self.stepper.system.close()
