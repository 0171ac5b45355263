"""Following the branch of steady menisci from rest, by pseudo-arclength continuation."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from math import cos, radians, sin, sqrt

from mpi4py import MPI

import numpy as np

from fsi_nsch.arrays import Array
from fsi_nsch.case import Case
from fsi_nsch.case.loading import adjusted
from fsi_nsch.errors import RunError, StepFailure
from fsi_nsch.forms.physics import Physics
from fsi_nsch.meshes.follower import smoother
from fsi_nsch.problem.error_weights import error_weights
from fsi_nsch.problem.interface import Curve, find_interface
from fsi_nsch.problem.tube import TubeProblem
from fsi_nsch.solvers.newton import Newton
from fsi_nsch.solvers.projection import Projection
from fsi_nsch.steady.system import CAPILLARY, SCALARS, SPEED, SteadySystem

LENGTH = 10
"""The length of the frame, in radii. The flow is Poiseuille's well within it."""
LONGEST_STEP = 0.12
"""Along the branch, in radii."""
PREDICTION_ERROR = 0.25
"""Steps are sized for this distance between the predicted and the found meniscus, over Cn."""
AT_GIVEN_CA = np.array([1.0, 0.0])


@dataclass(frozen=True)
class Point:
    """A steady state."""

    arclength: float
    values: Array
    points: Array
    meniscus: Curve
    shape: Array
    """The z of the meniscus on each line of control points."""

    @property
    def capillary(self) -> float:
        return float(self.values[CAPILLARY])

    @property
    def L_cli(self) -> float:
        return float(self.meniscus.points[0, 1] - self.meniscus.points[-1, 1])


class Branch:
    """Arclength is measured in the plane of L_cli and Ca, with Ca scaled so that the branch
    leaves rest at 45°. The case's Ca only sets the size of the first step."""

    def __init__(self, case: Case, physics: Physics, comm: MPI.Intracomm) -> None:
        length = LENGTH * case.tube.radius
        frame = {"tube.length": length, "tube.meniscus": length / 2, "mesh.kind": "automatic"}
        self._case = adjusted(case, frame | {"flow.capillary": 0, "time.end": 1})
        self._first = float(np.clip(case.flow.capillary / 100, 1e-5, 1e-3))
        self.problem = TubeProblem(self._case, physics, comm, scalars=SCALARS)
        self._system = system = SteadySystem(self.problem)
        solver = system.linear_solver(single_precision=case.reuse_jacobian)
        self.newton = Newton(system, solver, case.solver.tolerance, case.reuse_jacobian)
        self._slab = self.problem.slabs["fluid"]
        self._lines = self._slab.finest.axes[0].greville()
        self._smooth = smoother(self._lines)

    def phase(self, values: Array) -> Array:
        return values[self.problem.numbering.of("fluid", "c")[:, 0]]

    def __iter__(self) -> Iterator[Point]:
        """The steady states in turn, without end. Raises `RunError` where it cannot go on."""
        case = self._case
        rest = self._rest()
        yield rest
        recent = [rest, self._leave(rest)]
        yield recent[-1]
        scale = np.array([(recent[1].L_cli - rest.L_cli) / recent[1].capillary, 1])
        longest = LONGEST_STEP * case.tube.radius / case.time.refinement
        step = min(longest, 3 * recent[-1].arclength)
        while True:
            before, last = recent[-2:]
            chord = scale * [last.capillary - before.capillary, last.L_cli - before.L_cli]
            arclength = last.arclength + step
            past = np.array([point.arclength for point in recent]) - arclength
            known = [[point.capillary, *point.shape] for point in recent]
            predicted = np.polynomial.polynomial.polyfit(past, known, len(recent) - 1)[0]
            guess = last.values + (last.values - before.values) * step / (past[-1] - past[-2])
            guess[SPEED:] += predicted[0] - guess[CAPILLARY]
            try:
                point = self._solve(guess, predicted[1:], scale * chord / np.linalg.norm(chord))
            except StepFailure as failure:
                step /= 2
                if step < 1e-3 * longest:
                    raise RunError(f"the step along the branch collapsed: {failure}") from None
                continue
            moved = scale * [point.capillary - last.capillary, point.L_cli - last.L_cli]
            point = replace(point, arclength=last.arclength + float(np.linalg.norm(moved)))
            yield point
            recent = [*recent[-2:], point]
            miss = abs(point.shape - predicted[1:]).max() / (PREDICTION_ERROR * case.fluids.cahn)
            step = min(longest, step * np.clip((miss + 1e-9) ** (-1 / 3), 0.6, 3))

    def _rest(self) -> Point:
        """The static meniscus, from the spherical cap of Young and Laplace."""
        case, fit = self._case, Projection(self._slab)
        angle, radius = radians(case.wetting.angle), case.tube.radius
        curvature = cos(angle) / radius

        def height(r: Array) -> Array:
            """Of the cap below its tip."""
            return curvature * r * r / (1 + np.sqrt(1 - (curvature * r) ** 2))

        tip = case.tube.meniscus + radius * cos(angle) / (1 + sin(angle))
        shape = self._smooth @ (tip - height(self.problem.mesh.radii))
        r, z = (fit.basis @ self._points(shape)).T
        # The distance from the cap; behind the sphere's centre, that from its cylinder.
        z = (
            z - tip
            if curvature == 0
            else np.where(curvature * (z - tip) > -1, z - tip, -1 / curvature)
        )
        distance = (2 * z + curvature * (r * r + z * z)) / (
            1 + np.hypot(curvature * r, 1 + curvature * z)
        )
        c = fit.control(np.tanh(distance / (sqrt(2) * case.fluids.cahn))[:, None])[:, 0]
        guess, of = self.problem.start().values, self.problem.numbering.of
        guess[of("fluid", "c")[:, 0]] = c
        guess[of("fluid", "p_m")[:, 0]] = curvature * (1 - c) * case.section_power / 2
        with suppress(StepFailure):
            return self._solve(guess, shape, AT_GIVEN_CA)
        try:
            # At a small angle the cap is too far from the diffuse meniscus, so relax it in time.
            for damping in 10.0 ** np.arange(2, -3, -1):
                guess = self._solve(guess, shape, AT_GIVEN_CA, damping).values
            return self._solve(guess, shape, AT_GIVEN_CA)
        except StepFailure as failure:
            raise RunError(f"no meniscus at rest was found: {failure}") from None

    def _leave(self, rest: Point) -> Point:
        """A first point at a given small Ca."""
        for capillary in self._first * 0.2 ** np.arange(6):
            guess = rest.values.copy()
            guess[SPEED:] = capillary
            with suppress(StepFailure):
                # The second solve has its mesh on the meniscus, which the next prediction needs.
                shape = self._solve(guess, rest.shape, AT_GIVEN_CA).shape
                point = self._solve(guess, shape, AT_GIVEN_CA)
                return replace(point, arclength=sqrt(2) * abs(point.L_cli - rest.L_cli))
        raise RunError("no slowly moving meniscus was found")

    def _points(self, shape: Array) -> Array:
        return self.problem.local_points(self.problem.mesh.points(shape))["fluid"]

    def _solve(self, guess: Array, shape: Array, tangent: Array, damping: float = 0.0) -> Point:
        points = self._points(shape)
        guess = self._system.set_prediction(points, tangent, guess, damping)
        weights = error_weights(self.problem, guess)
        weights[CAPILLARY] = 10 / max(guess[CAPILLARY], 1e-3)
        values = self.newton.solve(guess, weights, damping)
        meniscus = find_interface(self._slab, self.phase(values), points).meniscus
        if meniscus is None:
            raise RunError("the meniscus no longer reaches from the axis to the wall")
        found = self._slab.evaluate(meniscus.crossings(self._lines), points)[0, :, 1]
        # The contact line is put back in its place, or extrapolation would amplify its drift.
        found = self._smooth @ found
        return Point(0.0, values, points, meniscus, found - found[-1] + self._case.tube.meniscus)

    def close(self) -> None:
        self.newton.solver.close()
        self._system.close()
