"""The measured quantities of a run: a row of the series, and profiles along the tube."""

from math import atan, atan2, degrees, pi

import numpy as np
from scipy.interpolate import BSpline, CubicSpline
from scipy.optimize import brentq

from fsi_nsch.arrays import Array
from fsi_nsch.forms import integrals
from fsi_nsch.meshes.tube import FLUID_SIDES, WALL_SIDES
from fsi_nsch.solver.compiler import compile_form
from fsi_nsch.solver.simulation import Simulation

SLOPE_SPAN = 4
"""β is the slope of the wall's chord from this many Cn before the contact line to as many after.

The pointwise slope on the wetting ridge varies by degrees with the ridge's place in its cell.
"""


def apparent_angle(L_cli: float, r_cl: float, beta: float = 0.0) -> float:
    """θ_a in degrees: the contact angle of the spherical cap through tip and contact line."""
    return 90 - 2 * degrees(atan(L_cli / r_cl)) + beta


def _along(
    simulation: Simulation, control: Array, side: tuple[int, int], region: str = "fluid"
) -> tuple[BSpline, Array]:
    """A field on one long side of a region, as a spline, and points at which to sample it."""
    space = simulation.problem.spaces[region]
    axis = space.axes[1]
    return BSpline(axis.knots, control[space.side(*side)], axis.degree), axis.samples(4)


def wall_profile(simulation: Simulation) -> dict[str, Array]:
    """The wetted wall, along the deformed z."""
    case = simulation.case
    curve, samples = _along(simulation, simulation.frame.points["fluid"], FLUID_SIDES["wall"])
    radius, z = curve(samples).T
    u = np.zeros((len(z), 2))
    if case.soft:
        u = _along(simulation, simulation.field("wall", "u"), WALL_SIDES["wall"], "wall")[0](
            samples
        )
    local = case.flow.capillary * (case.tube.radius / radius) ** 2
    return {"z": z, "radius": radius, "u_r": u[:, 0], "u_z": u[:, 1], "Ca_local": local}


def axis_profile(simulation: Simulation) -> dict[str, Array]:
    """p_m and c along the axis."""
    fields = [simulation.field("fluid", name) for name in ("p_m", "c")]
    control = np.hstack([simulation.frame.points["fluid"][:, 1:], *fields])
    curve, samples = _along(simulation, control, FLUID_SIDES["axis"])
    return dict(zip(("z", "p_m", "c"), curve(samples).T, strict=True))


def wall_slope(simulation: Simulation) -> float:
    """β in degrees, positive where the tube widens downstream."""
    if not simulation.case.soft:
        return 0.0
    frame, side = simulation.frame, FLUID_SIDES["wall"]
    undeformed, samples = _along(simulation, frame.undeformed[:, 1], side)
    span = SLOPE_SPAN * simulation.case.fluids.cahn * np.array([-1, 1])
    centre = undeformed(simulation.meniscus.parametric[-1, 1])
    ends = np.interp(centre + span, undeformed(samples), samples)
    behind, ahead = _along(simulation, frame.points["fluid"], side)[0](ends)
    return degrees(atan2(*(ahead - behind)))


class Series:
    """Measures a simulation after each step."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._fluid = simulation.system.regions["fluid"]
        self._forms = [
            compile_form(integral(self._fluid.state), integral.__name__.replace("_", " "))
            for integral in (integrals.air_volume, integrals.air_inflow, integrals.inlet_force)
        ]
        self._recent: list[dict[str, float]] = []
        self._delivered = self._inflow = 0.0
        self.onset_time: float | None = None
        """The first zero of θ_a, on the parabola through the last three steps."""

    def measure(self) -> dict[str, float]:
        """The row for the present time."""
        simulation = self._simulation
        frame, meniscus = simulation.frame, simulation.meniscus
        simulation.system.load(frame.values, frame.points)
        volume, inflow, force = (self._fluid.patch.assemble_scalar(form) for form in self._forms)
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
        beta = wall_slope(simulation)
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
            "Ca_cl": self._speed("z_cl", z_cl),
            "Ca_tip": self._speed("z_tip", z_tip),
            "u_max": abs(wall_profile(simulation)["u_r"]).max(),
            "p_inlet": force / (pi * simulation.case.tube.radius**2),
            "air_volume": volume,
            "mass_error": abs(volume - self._delivered) / volume,
        }
        if self.onset_time is None and row["theta_a"] <= 0:
            t, angle = ([r[name] for r in (*self._recent, row)] for name in ("t", "theta_a"))
            self.onset_time = float(brentq(CubicSpline(t, angle), t[-2], t[-1]))
        self._recent = [*self._recent[-1:], row]
        return row

    def _speed(self, column: str, position: float) -> float:
        """The slope, now, of the parabola through the last three positions."""
        if not self._recent:
            return 0.0
        ago = np.array([row["t"] - self._simulation.frame.time for row in self._recent])
        slopes = (np.array([row[column] for row in self._recent]) - position) / ago
        if len(ago) == 1:
            return slopes[0]
        return (slopes[1] * ago[0] - slopes[0] * ago[1]) / (ago[0] - ago[1])
