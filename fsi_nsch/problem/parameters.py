"""The numbers that a case and a physics give to the forms."""

from collections.abc import Callable
from math import cos, radians

import numpy as np

from fsi_nsch.arrays import Array
from fsi_nsch.case import Case
from fsi_nsch.errors import CaseError
from fsi_nsch.forms.physics import Field
from fsi_nsch.problem.drive import Drive

Parameter = float | Callable[[float], float]
"""A number, or a function of time."""

STEP_PARAMETERS = ("time", "shift", "inverse_step")
"""The parameters that the time stepper sets."""


def parameters(case: Case) -> dict[str, Parameter]:
    """What the forms know as `par`."""
    slip = case.tube.slip_length
    values: dict[str, Parameter] = case.fluids.model_dump()
    values |= {
        "cos_angle": cos(radians(case.wetting.angle)),
        "relaxation": case.relaxation,
        "surface_tension": case.wall.surface_tension * case.soft,
        "slips": float(slip != 0),
        "inverse_slip": 0.0 if slip == "free" or slip == 0 else 1 / slip,
        "inlet_pressure": Drive(case).pressure,
    }
    if case.soft:
        young, nu = 1 / case.wall.compliance, case.wall.poisson
        shear, bulk = young / (2 * (1 + nu)), young / (3 * (1 - 2 * nu))
        if case.wall.law == "as-printed":
            shear, bulk = bulk, young / (3 * (1 + nu))
        values |= {"shear_modulus": shear, "bulk_modulus": bulk, "wall_density": case.wall.density}
    return values


def field_values(name: str, field: Field, r: Array, z: Array) -> Array:
    """An added field's first values at these points, with a column for each component."""
    what = "a number" if field.size == 1 else "a pair (r, z)"
    try:
        given = field.initial(r, z) if callable(field.initial) else field.initial
        parts = given if field.size == 2 and not np.isscalar(given) else [given] * field.size
        values = np.column_stack([np.broadcast_to(part, r.shape) for part in parts]).astype(float)  # type: ignore[union-attr]
        held = [np.broadcast_to(x, field.size).astype(float) for x in field.fixed.values()]
        if values.shape[1] != field.size or not all(np.isfinite(x).all() for x in (values, *held)):
            raise ValueError("they are not")
    except Exception as error:
        raise CaseError(
            f"the initial and fixed values of the field {name} must be finite, and {what} at "
            f"each point: {error}"
        ) from error
    return values


def check_field(name: str, field: Field, case: Case) -> None:
    """Try an added field's values on a few points of the tube."""
    r, z = np.linspace(0, [case.tube.radius, case.tube.length], 7).T
    field_values(name, field, r + case.tube.radius * (field.regions == ("wall",)), z)
