"""The Dirichlet conditions of a case and of its physics, and their constraints on one mesh."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from types import SimpleNamespace

import numpy as np
import ufl
from scipy import sparse
from ufl.algorithms import extract_type
from ufl.core.expr import Expr

from fsi_nsch.arrays import Array
from fsi_nsch.case import Case
from fsi_nsch.case.flow import ENDS
from fsi_nsch.errors import CaseError, RunError
from fsi_nsch.fem.constraints import Constraint, Points
from fsi_nsch.fem.dof_numbering import DofNumbering
from fsi_nsch.forms import components, contact_line
from fsi_nsch.forms.boundary_conditions import Dirichlet, Flux, as_expression
from fsi_nsch.forms.evaluation import Evaluator
from fsi_nsch.forms.geometry import Cartesian
from fsi_nsch.forms.physics import Physics
from fsi_nsch.forms.state import State
from fsi_nsch.forms.symbols import Symbols
from fsi_nsch.meshes.tube import FLUID_SIDES, SIDES
from fsi_nsch.problem.channel_conditions import Vanishing, symmetry_conditions, wall_conditions
from fsi_nsch.problem.drive import Drive
from fsi_nsch.problem.inflow import Inflow
from fsi_nsch.problem.parameters import STEP_PARAMETERS, Parameter, values_at_time
from fsi_nsch.problem.wall_ends import (
    AxialFlow,
    axial_flow,
    can_move,
    keeps_its_volume,
    mounting,
)
from fsi_nsch.splines.slab import Side, Slab


@dataclass(frozen=True)
class PressureDatum:
    """p_m = 0 in one corner. Nothing else sets the pressure's level in a closed, rigid tube."""

    def constraint(self, numbering: DofNumbering) -> Constraint:
        outlet, wall = (numbering.of("fluid", "p_m", FLUID_SIDES[x]) for x in ("outlet", "wall"))
        return Constraint(np.intersect1d(outlet, wall)[-1:])


@dataclass(frozen=True)
class OnWallOnly:
    """A field of the fluid that has unknowns on the wetted wall alone, and is 0 elsewhere."""

    field: str

    def constraint(self, numbering: DofNumbering) -> Constraint:
        wall = numbering.of("fluid", self.field, FLUID_SIDES["wall"])
        return Constraint(np.setdiff1d(numbering.of("fluid", self.field), wall))


Condition = Dirichlet | Inflow | PressureDatum | OnWallOnly | AxialFlow | Vanishing


def case_conditions(case: Case) -> Iterator[Condition]:
    """The conditions that a case asks for. The wall's come after the inflow, so they prevail."""
    if not case.rectangular:
        yield Dirichlet("v", "axis", component="r")
    yield from (axial_flow(case, end) for end in ENDS)
    if case.wetting.slip_length is not None:
        yield OnWallOnly(contact_line.FIELD)
    if case.pumped_end:
        yield Inflow(Drive(case))
    if case.closed:
        yield from (Dirichlet("v", x, component="z" if can_move(case, x) else None) for x in ENDS)
    if case.soft:
        yield from mounting(case)
    if case.rectangular:
        yield from wall_conditions(case)
    elif not case.soft:
        yield Dirichlet("v", "wall", component="r" if case.tube.slip_length else None)
    if case.closed and keeps_its_volume(case):
        yield PressureDatum()


def all_conditions(case: Case, physics: Physics) -> list[Condition]:
    """The case's conditions, then the user's, then the symmetry of added fields about the axis."""
    added = [c for c in physics.dirichlet_conditions() if case.soft or c.region == "fluid"]
    symmetry: Iterable[Condition] = symmetry_conditions(case, physics)
    if not case.rectangular:
        symmetry = [
            Dirichlet(name, "axis", component=component)
            for name, field in physics.added_fields.items()
            for component in components.odd(field.size, "r") * ("fluid" in field.regions)
        ]
    conditions: list[Condition] = []
    for condition in (*case_conditions(case), *added, *symmetry):
        conditions.append(condition)
        if isinstance(condition, Dirichlet) and condition.field == "u":
            conditions.append(_matching_velocity(condition))
    return conditions


def _matching_velocity(displacement: Dirichlet) -> Dirichlet:
    """The condition v = ∂u/∂t, without which the wall's kinematic equation would be lost."""
    value = displacement.value
    if not callable(value):
        return replace(displacement, field="v", value=0.0)

    def velocity(s: State) -> Expr:
        time = ufl.variable(s.par.time)
        later = replace(s, par=SimpleNamespace(**vars(s.par) | {"time": time}))
        return ufl.diff(as_expression(value(later)), time)

    return replace(displacement, field="v", value=velocity)


class BoundaryValue:
    """The value of a Dirichlet condition, as components of its field at given points."""

    def __init__(
        self, condition: Dirichlet, physics: Physics, parameters: Mapping[str, Parameter]
    ) -> None:
        self._condition = condition
        size = physics.size_of(condition.field)
        self._size, self.columns = size, slice(None)
        """Those of the field's components that the condition prescribes."""
        if condition.component is not None:
            if condition.component not in components.NAMES[size]:
                raise ValueError(
                    f"only a rectangular channel has the component {condition.component}"
                )
            first = components.NAMES[size].index(condition.component)
            self._size, self.columns = components.SCALAR, slice(first, first + 1)
        self.uniform = True
        """Whether the value is the same all along the side."""
        self._function: Callable[[float, Array], Array] | None = None
        if callable(condition.value):
            symbols = Symbols(physics, condition.region, [*parameters, *STEP_PARAMETERS])
            expression = as_expression(condition.value(symbols.state))
            evaluator = Evaluator(expression)
            self.uniform = not extract_type(expression, ufl.SpatialCoordinate)
            self._function = lambda time, points: evaluator(
                symbols.bind(values_at_time(parameters, time)), points
            )

    def at(self, time: float, points: Array) -> Array:
        """One row for each point (r, z). Raises `ValueError` for a value that does not fit."""
        if self._function is not None:
            return components.compress(self._function(time, points), self._size)
        value = np.asarray(self._condition.value, dtype=float).squeeze()
        return components.compress(np.broadcast_to(value, (len(points), *value.shape)), self._size)


def dirichlet_constraint(
    condition: Dirichlet,
    numbering: DofNumbering,
    physics: Physics,
    parameters: Mapping[str, Parameter],
) -> Constraint:
    """A condition on one mesh. A value that varies is interpolated at the Greville points."""
    region, value = condition.region, BoundaryValue(condition, physics, parameters)
    slab, side = numbering.slabs[region], SIDES[region][condition.side]
    dofs, anywhere = numbering.of(region, condition.field, side)[:, value.columns], np.ones((1, 3))
    if not callable(condition.value):
        return Constraint(dofs, value.at(0.0, anywhere))

    def control_values(time: float, points: Points) -> Array:
        try:
            if value.uniform:
                return value.at(time, anywhere)
            if physics.dimension == 3:
                return _on_faces(slab, side, partial(value.at, time), points[region])
            along = slab.finest.axes[1 - side[0]]
            where = along.basis(along.greville()) @ slab.trace(side, slab.refine(points[region]))
            samples = value.at(time, where)
            return slab.from_trace(side, along.interpolate(samples).reshape(samples.shape))
        except ValueError as error:
            raise RunError(f"the {condition} has no value at t = {time:.6g}: {error}") from None

    return Constraint(dofs, control_values)


def _on_faces(slab: Slab, side: Side, value: Callable[[Array], Array], points: Array) -> Array:
    """This rank's control values on a side of a channel that interpolate a function of position."""
    space, functions = slab.space, slab.space.side(*side)
    picked = sparse.eye(space.size, format="csc")[:, functions]
    basis = (space.finest.at(space.greville()[functions]) @ space.refine(picked)).tocsc()
    control = sparse.linalg.splu(basis).solve(value(basis @ slab.gather(points)[functions]))
    return control[np.isin(functions, slab.functions)]


def check_conditions(case: Case, physics: Physics, parameters: Mapping[str, Parameter]) -> None:
    """Raise `CaseError` for a user's condition that is malformed, or would have no effect."""
    if case.rectangular:
        physics = replace(physics, geometry=Cartesian)
    for condition in physics.dirichlet_conditions():
        if case.soft or condition.region == "fluid":
            _check_value(condition, case, physics, parameters)
        _check_line(condition, case)
        if condition.side == "axis" and case.rectangular and not any(case.mirrored):
            raise CaseError(f"the {condition} would have no effect without a plane of symmetry")
    for flux in (c for c in physics.boundary_conditions if isinstance(c, Flux)):
        if flux.side == "axis" and not (case.planar or (case.rectangular and any(case.mirrored))):
            raise CaseError(f"the {flux} would have no effect, since the axis has no area")
        for other in all_conditions(case, physics):
            if isinstance(other, Inflow):
                other = Dirichlet("v", other.drive.end)
            if isinstance(other, Dirichlet) and _overrides(other, flux):
                raise CaseError(
                    f"the {flux} would have no effect, since {flux.field} is prescribed there"
                )


def _check_line(condition: Dirichlet, case: Case) -> None:
    """Refuse a velocity on an end whose flow a line, or a pump at the outlet, must set."""
    flow, end = case.flow, condition.side
    is_velocity = (condition.field, condition.region) == ("v", "fluid")
    if not (is_velocity and condition.component in (None, "z") and end in ENDS):
        return
    keys = [name for name in flow.plumbing if name.startswith(end)] * flow.line(end).acts_on_flow
    if (case.pumped_end, end) == ("outlet", "inlet"):
        keys.append("driven_at")
    for key in keys:
        raise CaseError(f"the {condition} conflicts with flow.{key}; leave one of them out")


def _overrides(condition: Dirichlet, flux: Flux) -> bool:
    same = all(getattr(condition, key) == getattr(flux, key) for key in ("field", "side", "region"))
    return same and condition.component is None


def straight_corners(case: Case, region: str, side: str | None) -> Array:
    """Two opposite corners (r, z) of a region of the straight tube, or of one of its sides."""
    radius = case.tube.radius
    across = (0, radius) if region == "fluid" else (radius, radius + case.wall.thickness)
    corners = np.column_stack([across, (0, case.tube.length)])
    if side is not None:
        direction, end = SIDES[region][side]
        corners[:, direction] = corners[end, direction]
    return corners


def _check_value(
    condition: Dirichlet, case: Case, physics: Physics, parameters: Mapping[str, Parameter]
) -> None:
    """Try the value at t = 0, at some points of the straight tube's side."""
    low, high = straight_corners(case, condition.region, condition.side)
    points = np.column_stack([np.linspace(low, high, 7), np.zeros(7)])
    try:
        BoundaryValue(condition, physics, parameters).at(0.0, points)
    except Exception as error:
        size = components.SCALAR if condition.component else physics.size_of(condition.field)
        cause = str(error).replace("'types.SimpleNamespace' object has no attribute", "no")
        raise CaseError(
            f"the fixed values of the field {condition.field} must be finite, and "
            f"{components.KINDS[size]} at each point. In the {condition}, {cause}"
        ) from error
