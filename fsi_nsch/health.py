"""Whether a run's answer can be trusted: limits that warn, and limits that stop it."""

from collections.abc import Mapping

from fsi_nsch.case import Case
from fsi_nsch.errors import RunError
from fsi_nsch.solver.simulation import Simulation

# Each pair is the level that warns and the level that stops the run.
CELL_WIDTH = (1.6, 2.5)
"""A cell's extent across the interface, over Cn. An interface sticks to cells of 1.7 Cn."""
OVERSHOOT = (1.15, 1.4)
"""The largest |c|."""
MASS_ERROR = (1e-3, 5e-2)

SOFTEST = 0.8
"""χ over Cn: the strain under the contact line is about this large."""


def case_warnings(case: Case) -> dict[str, str]:
    """Doubts that the case raises before it is run, by kind."""
    fluids, found = case.fluids, {}
    limit = 4 * fluids.peclet**-0.5 * fluids.viscosity_ratio**-0.25
    if fluids.cahn >= limit:
        found["diffuse"] = (
            f"fluids.cahn = {fluids.cahn:g} is not below {limit:.3g}, the sharp-interface limit "
            "for this Péclet number and viscosity ratio, so the results depend on it"
        )
    if case.wall.compliance > SOFTEST * fluids.cahn:
        found["ridge"] = (
            f"wall.compliance = {case.wall.compliance:g} is above {SOFTEST:g} Cn: the contact line "
            "pulls up a ridge so sharp that the results depend on the mesh, and cells may invert"
        )
    return found


def check_health(simulation: Simulation, row: Mapping[str, float]) -> dict[str, str]:
    """Warnings about the present state, by kind. Raises `RunError` if it is beyond use."""
    meniscus, c = simulation.meniscus, abs(simulation.field("fluid", "c")[:, 0])
    widths = meniscus.cell_widths / simulation.case.fluids.cahn
    wide = "r = {:.3f}, z = {:.3f}".format(*meniscus.points[widths.argmax()])
    high = "r = {:.3f}, z = {:.3f}".format(*simulation.frame.points["fluid"][c.argmax()])
    checks = {
        "width": (widths.max(), CELL_WIDTH, f"a cell at {wide} spans {widths.max():.2f} Cn of it"),
        "overshoot": (c.max(), OVERSHOOT, f"|c| reaches {c.max():.2f} at {high}"),
        "mass": (row["mass_error"], MASS_ERROR, f"mass_error is {row['mass_error']:.1e}"),
    }
    advice = "raise mesh.refinement"
    if row["theta_a"] < 0 and simulation.problem.mesh.follows:
        advice = 'this mesh cannot follow a long film, so consider time.stop_at = "onset"'
    found = {}
    for kind, (value, (warn, stop), detail) in checks.items():
        hint = "raise time.refinement" if kind == "mass" else advice
        if not value <= stop:
            raise RunError(f"the interface is no longer resolved: {detail}; {hint}")
        if value > warn:
            found[kind] = (
                f"at t = {row['t']:.4g} the interface is poorly resolved: {detail}; {hint}"
            )
    return found
