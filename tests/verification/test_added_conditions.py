"""Boundary conditions, scalar unknowns, SUPG and conservation for a user's physics."""

from contextlib import closing

from mpi4py import MPI

import numpy as np
import pytest
import ufl
from common import LIQUID, small_case
from heat import heat

import fsi_nsch
from fsi_nsch import Simulation
from fsi_nsch.forms import Dirichlet, Flux, standard
from fsi_nsch.problem.tube import TubeProblem
from fsi_nsch.transient.integrator import TimeIntegrator


def liquid(**keys):
    return fsi_nsch.load_case(LIQUID, {key.replace("__", "."): x for key, x in keys.items()})


def test_a_heated_wall_has_the_nusselt_number_48_over_11(tmp_path):
    """Developed flow under a uniform heat flux (Shah and London, 1978), at Pe = 2 U R/D = 10."""
    physics = heat(fixed={"inlet": 0}).with_parameters(diffusivity=0.2, heating=0.2)
    case = liquid(flow__capillary=1, tube__length=12, time__end=60)
    with Simulation(case, tmp_path, physics=physics, quiet=True) as simulation:
        simulation.advance()
        nodes, weights = np.polynomial.legendre.leggauss(8)
        r = (1 + nodes) / 2
        bulk = weights @ (2 * r * (1 - r * r) * simulation.probe("T", [(x, 7) for x in r]))
        before, wall = simulation.probe("T", [(1, 6), (1, 7)])
    assert 2 / (wall - bulk) == pytest.approx(48 / 11, rel=2e-3)
    assert wall - before == pytest.approx(2 * 0.2, rel=2e-3)


def test_a_robin_condition_and_a_dirichlet_value_in_position_time_and_parameters(tmp_path):
    """T = z + a (r² + 4 D t) solves the heat equation."""

    def exact(s):
        r, z = s.geo.x
        return z + s.par.a * (r * r + 4 * s.par.diffusivity * s.par.time)

    ends = [Dirichlet("T", end, exact) for end in ("inlet", "outlet")]
    physics = heat(initial=lambda r, z: z + 0.5 * r * r).with_parameters(a=0.5, heating=1.0)
    case = liquid(flow__capillary=0, time__end=1)
    result = fsi_nsch.run(case, tmp_path, physics=physics.with_boundary_conditions(*ends))
    fluid = result.fields()
    r, z, _ = fluid.points.T
    assert fluid["T"] == pytest.approx(z + 0.5 * (r * r + 4), abs=1e-3)

    # With no other side to hold it, T settles where the wall's flux vanishes.
    physics = heat().with_parameters(heating=3.0, transfer=2.0)
    result = fsi_nsch.run(liquid(flow__capillary=0), tmp_path, physics=physics, overwrite=True)
    assert result.fields()["T"] == pytest.approx(1.5, abs=1e-3)


def test_supg_removes_the_wiggles_of_an_unresolved_boundary_layer(tmp_path):
    """Upstream of a thin layer at the outlet, T is 0."""
    wiggles = []
    for supg in (0.0, 1.0):
        physics = heat(fixed={"inlet": 0, "outlet": 1}).with_parameters(diffusivity=1e-3, supg=supg)
        case = liquid(flow__capillary=1, time__end=3)
        fluid = fsi_nsch.run(case, tmp_path / str(supg), physics=physics, quiet=True).fields()
        wiggles.append(abs(fluid["T"][fluid.points[:, 1] < 2]).max())
    assert wiggles[0] > 0.1 and wiggles[1] < 0.01


def test_scale_none_keeps_the_initial_and_fixed_values(tmp_path):
    physics = heat(initial=300, fixed={"inlet": 350}, scale=None)
    assert physics.fields["T"].scale == 350
    with Simulation(liquid(flow__capillary=0), tmp_path, physics=physics) as simulation:
        assert simulation.probe("T", [(0.5, 0), (0.5, 3)]) == pytest.approx([350, 300])


def test_a_moving_wall_drags_the_liquid_along(tmp_path):
    """A wall at the speed W, with the mean speed U, gives W + 2 (U - W)(1 - r²)."""
    physics = standard().with_boundary_conditions(Dirichlet("v", "wall", 0.3, component="z"))
    with Simulation(liquid(flow__pressure=3.2), tmp_path, physics=physics) as simulation:
        assert simulation.advance()["Ca_inlet"] == pytest.approx(0.4, rel=2e-2)


def test_a_prescribed_displacement_moves_the_wall(tmp_path):
    def squeeze(s):
        return -0.01 * s.par.time * ufl.sin(np.pi * s.geo.x[1] / 4) ** 2

    outside = Dirichlet("u", "outside", squeeze, component="r", region="wall")
    physics = standard().with_boundary_conditions(outside)
    case = liquid(flow__capillary=0, wall__compliance=1e-3, time__end=2)
    with Simulation(case, tmp_path, physics=physics, quiet=True) as simulation:
        simulation.advance()
        wall = simulation.fields("wall")
    R, Z, _ = (wall.points - wall["u"]).T
    shape = np.sin(np.pi * Z[R > 1.2 - 1e-9] / 4) ** 2
    assert wall["u"][R > 1.2 - 1e-9, 0] == pytest.approx(-0.02 * shape, abs=2e-5)
    assert wall["v"][R > 1.2 - 1e-9, 0] == pytest.approx(-0.01 * shape, abs=1e-5)
    assert wall["v"][R < 1 + 1e-9, 0].min() < -0.005


def flow_in(s):
    return -ufl.dot(s.v, s.geo.normal) * s.geo.ds("inlet")


def test_a_compliant_syringe_charges_as_an_rc_circuit(tmp_path):
    """C dP/dt = Q - P/R with Poiseuille's R = 8 L/π, and the state goes through a checkpoint."""
    physics = (
        standard()
        .with_parameters(Q=0.1 * np.pi, C=0.2)
        .with_scalar("P", flow_in, equals=lambda s: s.par.Q - s.par.C * s.ddt("P"), initial=1.0)
        .with_boundary_conditions(Flux("v", "inlet", lambda s: -s.P * s.geo.normal))
    )
    case = liquid(flow__pressure=0, fluids__ohnesorge=100, time__end=2, time__max_step=0.1)
    fsi_nsch.run(case, tmp_path, physics=physics, quiet=True)
    series = fsi_nsch.resume(tmp_path, end=4, physics=physics, quiet=True).series
    exact = 3.2 - 2.2 * np.exp(-series["t"] / (0.2 * 32 / np.pi))
    assert series["P"] == pytest.approx(exact, rel=2e-3)


def test_the_steps_follow_a_scalar_that_changes_on_its_own(tmp_path):
    """An oscillator beside a liquid at rest, which alone would allow steps of many periods."""
    physics = (
        standard()
        .with_scalar("x", equals=lambda s: s.ddt("x") - s.y, initial=1.0)
        .with_scalar("y", equals=lambda s: s.ddt("y") + s.x)
    )
    series = fsi_nsch.run(liquid(flow__capillary=0, time__end=10), tmp_path, physics=physics).series
    assert series["x"] == pytest.approx(np.cos(series["t"]), abs=0.05)


@pytest.mark.slow
def test_a_pressure_that_keeps_a_soft_tubes_volume_on_its_course(tmp_path):
    """The constraint depends on the mesh alone, and its multiplier acts in the other region."""
    physics = (
        standard()
        .with_scalar("P", lambda s: 1 * s.geo.dx, equals=lambda s: 4 * np.pi - 0.02 * s.par.time**2)
        .with_boundary_conditions(
            Flux("v", "outside", lambda s: -s.P * s.geo.normal, region="wall")
        )
        .with_column("volume", lambda s: 1 * s.geo.dx)
    )
    case = liquid(flow__capillary=0, wall__compliance=1e-3, time__end=2, time__max_step=0.05)
    series = fsi_nsch.run(case, tmp_path, physics=physics, quiet=True).series
    assert series["volume"] == pytest.approx(4 * np.pi - 0.02 * series["t"] ** 2, abs=1e-4)
    # A thin ring takes about E h u/R², and the clamped ends add to that.
    assert 1 < series["P"][-1] / (1e3 * 0.2 * 0.08 / (8 * np.pi)) < 1.6


def weighted(s):
    return (2 + s.c) * s.T**2


@pytest.mark.parametrize("conserved", [True, weighted, False])
def test_a_new_mesh_conserves_an_added_field(conserved):
    physics = heat(initial=lambda r, z: 1 + r * np.sin(5 * z), conserved=conserved)
    case = small_case(mesh__kind="adaptive", tube__interface="z - 1 - 0.3*r^2")
    density = weighted if conserved is weighted else lambda s: s.T

    def integral(s):
        return density(s) * s.geo.dx

    def content():
        integrator.stepper.load_state()
        return integrator.stepper.system.regions["fluid"].integral(integral)

    with closing(TimeIntegrator(TubeProblem(case, physics, MPI.COMM_SELF))) as integrator:
        before = integrator.solution
        integrator.step(1)
        old, samples = content(), integrator.solution.samples(before)
        samples.points[:, 1] += 0.07
        integrator.remesh(samples)
        assert (content() == pytest.approx(old, rel=1e-12)) == bool(conserved)


def test_a_second_derivative_in_a_soft_tube(tmp_path):
    """SUPG's residual holds one. A uniform field stays so, however the mesh moves."""
    case = small_case(wall__compliance=5e-3, time__end=0.05)
    result = fsi_nsch.run(case, tmp_path, physics=heat(initial=2), quiet=True)
    assert result.status == "end" and result.series["u_max"][-1] > 1e-3
    assert result.fields()["T"] == pytest.approx(2, abs=1e-4)
