"""The weights of the norm in which Newton's method measures its corrections."""

import numpy as np

from fsi_nsch.arrays import Array
from fsi_nsch.forms import contact_line, wall_material
from fsi_nsch.meshes.tube import FLUID_SIDES
from fsi_nsch.parallel import largest_magnitude
from fsi_nsch.problem.tube import TubeProblem

LARGEST_WEIGHT = 1e8
"""That of the flow through an end. Round-off could not attain a larger one."""
PUMPED_SLACK = 3.0
"""Newton's tolerance is this much wider in the steps of a viscous flow that a pump drives. The pump
sets the interface's volume there, so errors do not add up. It is still 3 % of a step's own."""


def pump_sets_volume(problem: TubeProblem) -> bool:
    """Whether a pump drives a viscous flow, so that the errors of its steps do not add up."""
    sizes = problem.mesh_plan.sizes
    return sizes.smooth_far_field and not sizes.volume_preserving


def slack(problem: TubeProblem) -> float:
    """The factor on `solver.tolerance` in a time step."""
    return PUMPED_SLACK if pump_sets_volume(problem) else 1.0


def error_weights(problem: TubeProblem, values: Array, step: float | None = None) -> Array:
    """For each degree of freedom, one over the size against which its error is measured.

    The sizes follow the state `values`, which is that at the beginning of the step. `step` is the
    length of that step, and None for a steady state.
    """
    case, numbering, cahn = problem.case, problem.numbering, problem.case.fluids.cahn
    speed, pressure = (
        largest_magnitude(problem.comm, values[numbering.of("fluid", x)]) for x in ("v", "p_m")
    )
    slow = case.slow_speed
    if step is not None and case.volume_preserving:
        # Over the long steps of a creeping meniscus, even a slow error would displace it.
        slow = min(slow, cahn / step)
    speed = max(speed, 2 * abs(case.flow.capillary), slow)
    pressure = max(pressure, 1 / cahn)
    # The velocity's error peaks in the thin air beside the interface, where it moves nothing.
    # In a free flow, though, inertia adds up the errors of all steps.
    sizes = {
        "v": speed if case.free_flow else 10 * speed,
        "p_m": 10 * pressure,
        "mu": 10 * pressure,
        "u": 3 * cahn,
        wall_material.PRESSURE: 10 * pressure,
    }
    if case.soft and case.wall.relaxation_time:
        # Creep adds up the errors of all steps, however little the wall deforms.
        reach = largest_magnitude(problem.comm, values[numbering.of("wall", "u")])
        sizes["u"] = min(sizes["u"], max(reach, 1e-3 * cahn))
    sizes |= {name: field.scale for name, field in problem.physics.added_fields.items()}
    weights = np.ones(numbering.size)
    for region, fields in numbering.columns.items():
        for field in fields.keys() & sizes.keys():
            weights[numbering.of(region, field)] = 1 / sizes[field]
    if contact_line.FIELD in numbering.columns["fluid"]:
        # The force acts only where the interface meets the wall.
        inside = (1 - values[numbering.of("fluid", "c")] ** 2).clip(min=0)
        weights[numbering.of("fluid", contact_line.FIELD)] = inside + 1e-6
    if step is not None and case.volume_preserving:
        # At rest the steps grow without end, and the flow through an end counts by its volume.
        for end in ("inlet", "outlet"):
            v = numbering.of("fluid", "v", FLUID_SIDES[end])
            weights[v] = np.maximum(weights[v], min(step / case.tube.radius, LARGEST_WEIGHT))
    for name, dof in numbering.scalars.items():
        weights[dof] = 1 / problem.scalar_scales[name]

    # The pressure's error peaks in the interface too, and does no harm there. But the inlet's is
    # reported, and takes an error of the flow rate times the liquid's inertia over the time step.
    inlet = numbering.of("fluid", "p_m", FLUID_SIDES["inlet"])
    strictness = 1.0 if step is None else slack(problem)
    weights[inlet] = np.maximum(weights[inlet], strictness / (3 * _inlet_pressure(problem, values)))
    return weights


def _inlet_pressure(problem: TubeProblem, values: Array) -> float:
    """The size of the pressure at the inlet.

    It is kept within a decade below that of tension, friction and weight, since the present
    pressure may be passing through zero, or be the brief spike of a sharp acceleration.
    """
    case, radius, of = problem.case, problem.case.tube.radius, problem.numbering.of
    c = values[of("fluid", "c")]
    two_fluids = all(largest_magnitude(problem.comm, x.clip(min=0)) > 0 for x in (c, -c))
    tension = (1.0 if two_fluids else 1e-3) / radius
    gradient = max(case.friction, 8 / radius**2) * abs(case.flow.capillary) + abs(case.fluids.bond)
    steady = tension + gradient * case.tube.length + abs(case.flow.pressure or 0.0)
    present = values[of("fluid", "p_m", FLUID_SIDES["inlet"])]
    return float(np.clip(largest_magnitude(problem.comm, present), steady / 10, steady))
