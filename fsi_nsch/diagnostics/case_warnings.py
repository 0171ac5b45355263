"""Doubts that a case raises before it is run."""

from fsi_nsch.case import Case
from fsi_nsch.problem.mesh_plan import MeshPlan, cusp

SHAPE_MISS = 3e-3
"""How far the mesh may be from the tube's shape without a warning."""
DAMPING = 100
"""At this Pe Oh, diffusion flattens a wave across the tube at 4 % of its angular frequency."""


def sharp_limit(case: Case) -> float:
    """The Cn below which the interface acts as a sharp one (Yue, Zhou and Feng, 2010)."""
    return 4 * case.fluids.peclet**-0.5 * case.fluids.viscosity_ratio**-0.25


def case_warnings(case: Case) -> dict[str, str]:
    """Doubts that the case raises before it is run, by kind."""
    fluids, found = case.fluids, {}
    limit = sharp_limit(case)
    if fluids.cahn >= limit:
        found["diffuse"] = (
            f"fluids.cahn = {fluids.cahn:g} is not below {limit:.3g}, the sharp-interface limit "
            "for this Péclet number and viscosity ratio, so the results depend on it"
        )
    if cusp(case) > 1:
        found["ridge"] = (
            f"wall.compliance = {case.wall.compliance:g} is above "
            f"{case.wall.compliance / cusp(case):.3g}, so the contact line pulls the wall into a "
            "cusp: the ridge and theta_a depend on the mesh, and a finer one may fail. "
            "A wall.surface_tension above 0.5 rounds it"
        )
    least = DAMPING / fluids.ohnesorge / case.tube.radius**1.5
    if case.free_flow and fluids.ohnesorge < 1 and fluids.peclet < least:
        found["damping"] = (
            f"at fluids.peclet = {fluids.peclet:g} the interface's diffusion damps the capillary "
            f"waves of a flow at Oh = {fluids.ohnesorge:.3g}; raise it above {least:.0f}"
        )
    miss = MeshPlan(case).shape_miss
    if miss > SHAPE_MISS:
        found["shape"] = (
            f"the tube's shape turns too sharply for the mesh, which misses it by {miss:.1%}; "
            "round its corners over several Cn, or lower mesh.largest_cell"
        )
    return found
