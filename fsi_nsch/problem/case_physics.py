"""A physics with the geometry, phase field, contact line, wall and lines of a case."""

from dataclasses import replace

from fsi_nsch.case import Case
from fsi_nsch.forms.flow import end_weight
from fsi_nsch.forms.geometry import Cartesian, HalfChannel, Planar, QuarterChannel
from fsi_nsch.forms.model import changes, with_contact_line_law, with_volume_preserving_phase_field
from fsi_nsch.forms.physics import SIDES, Physics
from fsi_nsch.problem.given_functions import given_functions
from fsi_nsch.problem.lines import with_lines
from fsi_nsch.problem.mesh_plan import MeshPlan
from fsi_nsch.problem.parameters import parameters
from fsi_nsch.problem.wall_physics import with_wall


def physics_of(case: Case, physics: Physics) -> Physics:
    """The physics that is solved for this case. Applying it twice changes nothing more."""
    if case.volume_preserving:
        physics = with_volume_preserving_phase_field(physics)
    if case.wetting.slip_length is not None:
        physics = with_contact_line_law(physics)
    physics = with_lines(case, with_wall(case, physics))
    if case.rectangular:
        if case.gravity_across and end_weight not in physics.fluid_terms:
            physics = physics.with_terms(end_weight)
        return replace(
            physics, geometry=(Cartesian, HalfChannel, QuarterChannel)[sum(case.mirrored)]
        )
    return replace(physics, geometry=Planar) if case.planar else physics


def component_counts(case: Case, physics: Physics) -> dict[str, int]:
    """How many components all fields have in each region, with those that the case adds."""
    solved = physics_of(case, physics)
    return {region: sum(solved.fields_of(region).values()) for region in SIDES}


def mesh_plan_of(case: Case, physics: Physics) -> MeshPlan:
    """The meshes on which this physics is solved."""
    return MeshPlan(case, component_counts(case, physics), not _may_have_layers(case, physics))


def _may_have_layers(case: Case, physics: Physics) -> bool:
    """Whether a script has added anything that could need small cells away from the meniscus."""
    if changes(physics) is None:
        return False
    if physics.added_fields or physics.boundary_conditions:
        return True
    solved = physics_of(case, physics)
    functions = given_functions(case, solved, parameters(case, solved) | dict(physics.parameters))
    return any(function.varies_in_space for function in functions)
