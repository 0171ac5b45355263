"""The measured quantities of a run: a row of the series, and profiles along the tube."""

from math import atan, atan2, degrees, pi

import numpy as np
from scipy.interpolate import BSpline, CubicSpline
from scipy.optimize import brentq

from fsi_nsch.arrays import Array
from fsi_nsch.film import film_thickness, rim, steady_speed
from fsi_nsch.forms import integrals
from fsi_nsch.meshes.tube import FLUID_SIDES, WALL_SIDES
from fsi_nsch.solver.simulation import Simulation
from fsi_nsch.solver.solution import Solution

SLOPE_SPAN = 4
"""β is the slope of the wall's chord from this many Cn before the contact line to as many after.

The pointwise slope on the wetting ridge varies by degrees with the ridge's place in its cell.
"""


def apparent_angle(L_cli: float, r_cl: float, beta: float = 0.0) -> float:
    """θ_a in degrees: the contact angle of the spherical cap through tip and contact line."""
    return 90 - 2 * degrees(atan(L_cli / r_cl)) + beta


def _along(
    solution: Solution, control: Array, side: tuple[int, int], region: str = "fluid"
) -> tuple[BSpline, Array]:
    """A field on one long side of a region, as a spline, and points at which to sample it."""
    space = solution.spaces[region]
    axis = space.axes[1]
    return BSpline(axis.knots, control[space.side(*side)], axis.degree), axis.samples(4)


def wall_profile(solution: Solution) -> dict[str, Array]:
    """The wetted wall, along the deformed z."""
    case = solution.case
    curve, samples = _along(solution, solution.points["fluid"], FLUID_SIDES["wall"])
    radius, z = curve(samples).T
    u = np.zeros((len(z), 2))
    if case.soft:
        u = _along(solution, solution.field("wall", "u"), WALL_SIDES["wall"], "wall")[0](samples)
    local = case.flow.capillary * (case.tube.radius / radius) ** 2
    return {"z": z, "radius": radius, "u_r": u[:, 0], "u_z": u[:, 1], "Ca_local": local}


def axis_profile(solution: Solution) -> dict[str, Array]:
    """p_m and c along the axis."""
    fields = [solution.field("fluid", name) for name in ("p_m", "c")]
    control = np.hstack([solution.points["fluid"][:, 1:], *fields])
    curve, samples = _along(solution, control, FLUID_SIDES["axis"])
    return dict(zip(("z", "p_m", "c"), curve(samples).T, strict=True))


def wall_slope(solution: Solution) -> float:
    """β in degrees, positive where the tube widens downstream."""
    if not solution.case.soft:
        return 0.0
    side = FLUID_SIDES["wall"]
    undeformed, samples = _along(solution, solution.undeformed[:, 1], side)
    span = SLOPE_SPAN * solution.case.fluids.cahn * np.array([-1, 1])
    centre = undeformed(solution.meniscus.parametric[-1, 1])
    ends = np.interp(centre + span, undeformed(samples), samples)
    behind, ahead = _along(solution, solution.points["fluid"], side)[0](ends)
    return degrees(atan2(*(ahead - behind)))


class Series:
    """Measures a simulation after each step."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._tip: list[list[float]] = []
        self._recent: list[dict[str, float]] = []
        self._delivered = self._inflow = 0.0
        self.onset_time: float | None = None
        """The first zero of θ_a, on the parabola through the last three steps."""
        self.film_thickness: float | None = None
        """That of the last flat film."""
        self.tip_speed: float | None = None
        """The last steady Ca_tip."""

    def measure(self) -> dict[str, float]:
        """The row for the present time."""
        solution, system = self._simulation.solution, self._simulation.stepper.system
        frame, meniscus, radius = solution.frame, solution.meniscus, solution.case.tube.radius
        system.load(frame.values, frame.points)
        volume, inflow, force = map(
            system.regions["fluid"].integral,
            (integrals.air_volume, integrals.air_inflow, integrals.inlet_force),
        )
        dt = frame.time - self._recent[-1]["t"] if self._recent else 0.0
        if self._recent:
            # The inflow jumps at t = 0, so the first step has it in full.
            self._delivered += dt * (
                inflow if len(self._recent) == 1 else (inflow + self._inflow) / 2
            )
        else:
            self._delivered = volume
        self._inflow = inflow

        (_, z_tip), (r_cl, z_cl) = meniscus.points[[0, -1]]
        beta, (rim_height, neck_radius) = wall_slope(solution), rim(solution)
        bubbles = solution.interface.bubbles
        if self._tip and any(z_tip < bubble.points[0, 1] < self._tip[-1][1] for bubble in bubbles):
            self._tip = []  # The old tip has left with a bubble.
        same_tip = self._recent[-len(self._tip) :] if self._tip else []
        row = {
            "t": frame.time,
            "dt": dt,
            "z_tip": z_tip,
            "z_cl": z_cl,
            "r_cl": r_cl,
            "L_cli": z_tip - z_cl,
            "L_arc": meniscus.arc_length,
            "beta": beta,
            "theta_a": apparent_angle(z_tip - z_cl, r_cl, beta),
            "Ca_cl": self._speed("z_cl", z_cl, self._recent),
            "Ca_tip": self._speed("z_tip", z_tip, same_tip),
            "u_max": abs(wall_profile(solution)["u_r"]).max(),
            "p_inlet": force / (pi * radius**2),
            "air_volume": volume,
            "mass_error": abs(volume - self._delivered) / volume,
            "rim_height": rim_height,
            "neck_radius": neck_radius,
        }
        self._follow_tip(row)
        self.film_thickness = film_thickness(solution) or self.film_thickness
        if self.onset_time is None and row["theta_a"] <= 0:
            t, angle = ([r[name] for r in (*self._recent, row)] for name in ("t", "theta_a"))
            self.onset_time = float(brentq(CubicSpline(t, angle), t[-2], t[-1]))
        self._recent = [*self._recent[-1:], row]
        return row

    def _follow_tip(self, row: dict[str, float]) -> None:
        self._tip.append([row[name] for name in ("t", "z_tip", "Ca_tip")])
        t, z, speeds = np.array(self._tip).T
        self.tip_speed = (
            steady_speed(t, z, speeds, self._simulation.case.tube.radius) or self.tip_speed
        )

    def _speed(self, column: str, position: float, rows: list[dict[str, float]]) -> float:
        """The slope, now, of the parabola through this position and those of the last two rows."""
        if not rows:
            return 0.0
        ago = np.array([row["t"] - self._simulation.solution.time for row in rows])
        slopes = (np.array([row[column] for row in rows]) - position) / ago
        if len(ago) == 1:
            return slopes[0]
        return (slopes[1] * ago[0] - slopes[0] * ago[1]) / (ago[0] - ago[1])
