"""The weights of the norm in which Newton's method measures its corrections."""

import numpy as np

from fsi_nsch.arrays import Array
from fsi_nsch.parallel import largest_magnitude
from fsi_nsch.problem.tube import TubeProblem


def error_weights(problem: TubeProblem, values: Array) -> Array:
    """For each degree of freedom, one over the size against which its error is measured."""
    case, of, cahn = problem.case, problem.numbering.of, problem.case.fluids.cahn
    speed, pressure = (
        largest_magnitude(problem.comm, values[of("fluid", x)]) for x in ("v", "p_m")
    )
    speed = max(speed, 2 * case.flow.capillary, case.slow_speed)
    pressure = max(pressure, 1 / cahn)
    # The velocity's error peaks in the thin air beside the interface, where it moves nothing.
    # In a free flow, though, inertia adds up the errors of all steps.
    sizes = {
        "v": speed if case.free_flow else 10 * speed,
        "p_m": 10 * pressure,
        "mu": 10 * pressure,
        "u": 3 * cahn,
    }
    sizes |= {name: field.scale or 1 for name, field in problem.physics.added_fields.items()}
    weights = np.ones(problem.numbering.size)
    for region, fields in problem.numbering.columns.items():
        for field in fields.keys() & sizes.keys():
            weights[of(region, field)] = 1 / sizes[field]
    return weights
