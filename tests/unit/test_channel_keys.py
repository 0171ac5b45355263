"""The keys of a rectangular channel, and its splines."""

import numpy as np
import pytest
from pytest import approx
from scipy import sparse

import fsi_nsch
from fsi_nsch.diagnostics.case_summary import overview
from fsi_nsch.forms import Dirichlet, standard
from fsi_nsch.meshes.channel import SOFT
from fsi_nsch.meshes.near_wall import near_wall_extension
from fsi_nsch.meshes.tube import WALL_SIDES
from fsi_nsch.problem.mesh_plan import MeshPlan
from fsi_nsch.runs.launch import checked

BASE = {"tube": {"geometry": "rectangular", "length": 4}, "flow": {"capillary": 0.1}}
PHYSICAL = {
    "tube": {"geometry": "rectangular", "width": "300 um", "height": "0.1 mm", "length": "1 mm"},
    "fluids": {"viscosity": "1 Pa s", "density": "1000 kg/m^3", "surface_tension": "50 mN/m"},
    "flow": {"rate": "1.8 uL/min"},
}
ROOF = {"wall.compliance": 1e-3, "wall.sides": "roof"}


def test_a_width_a_height_and_a_flow_rate_give_the_groups():
    case = fsi_nsch.load_case(PHYSICAL)
    assert (case.tube.aspect, case.tube.length, case.flow.capillary) == approx((3, 20, 0.02))
    assert fsi_nsch.load_case(case, {"tube.width": "200 um"}).flow.capillary == approx(0.03)
    assert fsi_nsch.load_case(case.filled()).cross_section == approx(12)


def test_the_friction_of_a_square_duct_is_the_known_one():
    """The Fanning friction factor times Re is 14.22708, on the hydraulic diameter of 2."""
    assert fsi_nsch.load_case(BASE).friction == approx(2 * 14.22708 / 4, rel=1e-6)


@pytest.mark.parametrize(
    ("keys", "mirrored"),
    [
        ({}, (True, True)),
        ({"tube.symmetry": "half"}, (True, False)),
        ({"tube.symmetry": "none"}, (False, False)),
        (ROOF, (True, False)),
        ({"fluids.bond": 1, "fluids.gravity_direction": [1, 0, 1]}, (False, True)),
        ({"fluids.bond": 1, "fluids.gravity_direction": [1, 0, 0]} | ROOF, (False, False)),
        ({"tube.interface": "z - 2 - 0.1*y"}, (True, False)),
        ({"tube.interface": "hypot(r, z - 2) - 0.5"}, (True, True)),
    ],
)
def test_the_symmetry_follows_from_the_case(keys, mirrored):
    assert fsi_nsch.load_case(BASE, keys).mirrored == mirrored


@pytest.mark.parametrize(
    ("base", "keys", "cause"),
    [
        (BASE, {"tube.geometry": "planar", "tube.aspect": 2}, "tube.aspect has no effect"),
        (BASE, ROOF | {"tube.geometry": "axisymmetric"}, "wall.sides has no effect"),
        (BASE, ROOF | {"tube.symmetry": "quarter"}, "does not suit wall.sides"),
        (BASE, {"tube.film": 0.2}, "tube.film does not go with"),
        (BASE, {"time.stop_at": "pinch-off"}, "does not go with"),
        (BASE, {"fluids.gravity_direction": [0, 0, 0]}, "has no direction"),
        (BASE, {"tube.interface": "sqrt(x)"}, "not a finite number everywhere"),
        (BASE, {"tube.aspect": 0.1, "fluids.cahn": 0.04}, "tube.aspect = 0.1"),
        (BASE, {"tube.width": 2}, "needs a unit"),
        (PHYSICAL, {"tube.aspect": 2}, "the same thing twice"),
        (PHYSICAL, {"tube.height": "-1 mm"}, "greater than 0"),
        (PHYSICAL, {"tube.geometry": "planar"}, "rectangular"),
    ],
)
def test_unsuitable_keys_are_refused_with_their_cause(base, keys, cause):
    with pytest.raises(fsi_nsch.CaseError, match=cause):
        fsi_nsch.load_case(base, keys)


def test_a_tube_stores_none_of_a_channels_keys():
    stored = fsi_nsch.load_case(BASE, {"tube.geometry": "planar"}).filled()
    assert not {"aspect", "symmetry", "gravity_direction", "sides"} & {
        key for table in stored.values() if isinstance(table, dict) for key in table
    }


def test_check_estimates_the_cost_and_refuses_what_cannot_fit():
    text = overview(fsi_nsch.load_case(BASE, {"fluids.cahn": 0.04}))
    assert "a quarter is solved" in text and "minutes for each 25 steps" in text
    with pytest.raises(fsi_nsch.CaseError, match="GiB"):
        overview(fsi_nsch.load_case(BASE, {"mesh.refinement": 16, "tube.symmetry": "none"}))


@pytest.mark.parametrize("keys", [{"wall.compliance": 1e-3}, ROOF])
@pytest.mark.parametrize("symmetry", ["automatic", "none"])
def test_the_wall_and_the_fluid_share_their_wetted_faces(keys, symmetry):
    settings = {"fluids.cahn": 0.04, "tube.aspect": 1.5, "tube.symmetry": symmetry}
    mesh = MeshPlan(fsi_nsch.load_case(BASE, keys | settings)).first_mesh()
    fluid, wall = mesh.spaces().values()
    x, y = np.meshgrid(*mesh.lines)
    points = mesh.points((2 - 0.2 * (x * x + y * y)).ravel())
    inner, outer = fluid.side(*SOFT), wall.side(*WALL_SIDES["wall"])
    assert mesh.levels.max() > 0
    assert np.allclose(points["fluid"][inner], points["wall"][outer])
    assert abs(near_wall_extension(fluid)[inner] - sparse.eye(len(inner))).max() < 1e-12
    for space in (fluid, wall):
        dofs, extraction = space.cell_extraction()
        assert np.allclose((extraction @ np.ones(space.size))[dofs], 1)


@pytest.mark.parametrize("name", ["z_side", "z_corner", "theta_corner"])
def test_an_added_column_may_not_replace_one_of_the_corners(name, tmp_path):
    physics = standard().with_column(name, lambda s: s.c * s.geo.dx)
    with pytest.raises(fsi_nsch.CaseError, match=f"the column {name} needs another name"):
        fsi_nsch.run(BASE, tmp_path, physics=physics)


def test_only_a_velocity_along_the_channel_conflicts_with_a_line():
    case = fsi_nsch.load_case(BASE, {"flow.inlet_compliance": 1.0})
    across, along = (
        standard().with_boundary_conditions(Dirichlet("v", "inlet", 0.0, component=x)) for x in "xz"
    )
    assert checked(across, case) is across
    with pytest.raises(fsi_nsch.CaseError, match=r"conflicts with flow\.inlet_compliance"):
        checked(along, case)
