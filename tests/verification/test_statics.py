"""States of rest with exact answers: Young-Laplace, and Lamé's thick cylinder."""

import numpy as np
import pytest
import ufl
from common import small_case
from harness import Box
from scipy.integrate import solve_bvp
from scipy.optimize import newton

from fsi_nsch.forms import standard
from fsi_nsch.problem.parameters import parameters


@pytest.mark.parametrize("angle", [50.0, 115.0])
def test_a_meniscus_at_rest_is_the_spherical_cap_of_young_and_laplace(run_small, angle):
    result = run_small(
        flow__capillary=0, wetting__angle=angle, time__end=400, tube__meniscus=2, fluids__cahn=0.025
    )
    series, axis = result.series, result.table("axis")
    cosine, tilt = np.cos(np.radians(angle)), np.radians(90 - angle)
    assert series["theta_a"][-1] == pytest.approx(angle, abs=0.5)
    assert series["L_arc"][-1] == pytest.approx(tilt / cosine, rel=3e-3)
    assert series["p_inlet"][-1] == pytest.approx(2 * cosine, rel=0.01)
    assert abs(series["Ca_cl"][-1]) < 1e-5
    # p_m steps from the air's pressure to the liquid's without p's spike of k/(2 Cn) = 21.
    p_m = axis["p_m"][axis["t"] == 400]
    assert p_m[0] - p_m[-1] == pytest.approx(2 * cosine, rel=0.01)
    assert abs(p_m - cosine).max() < 1.1 * abs(cosine)


def outlet_pressure(s):
    return s.par.load * ufl.dot(s.test.v, s.geo.normal) * s.geo.ds("outlet")


def inflate(moduli, pressures, physics=None, wall_cells=6):
    """A liquid-filled wall in plane strain, at rest under the last of these pressures."""
    physics = (physics or standard()).with_terms(outlet_pressure)
    box = Box([5, 2], wall_cells=wall_cells, thickness=0.5, physics=physics)
    box.fix("fluid", "v", "inlet", 1)
    box.fix("fluid", "v", "axis", 0)
    for field in "uv":
        box.fix("wall", field, "inlet outlet", 1)
    box.build(load=0.0, **moduli).start(box.interpolate({("fluid", "c"): lambda r, z: 1}))
    time = 0.0
    for pressure in [*pressures, *[pressures[-1]] * 25]:
        box.system.regions["fluid"].set_parameters({"load": pressure})
        time += 100
        box.step(time)
    return box


@pytest.mark.parametrize(
    ("law", "shear", "bulk"),
    [("neo-hookean", 100 / 2.6, 100 / 1.2), ("as-printed", 100 / 1.2, 100 / 3.9)],
)
def test_small_inflation_is_lames(law, shear, bulk):
    case = small_case(wall__compliance=0.01, wall__poisson=0.3, wall__law=law)
    moduli = {key: value for key, value in parameters(case).items() if "modulus" in key}
    pressure, outer = 0.002, 1.5
    R, _, (u_r, u_z) = inflate(moduli, [pressure]).sample("wall", "u")
    expected = pressure / (outer**2 - 1) / 2 * (R / (bulk + shear / 3) + outer**2 / (shear * R))
    assert u_r == pytest.approx(expected, rel=3e-4)
    assert abs(u_z).max() < 1e-9


def test_the_walls_own_tension_holds_the_pressure_of_laplace():
    """Against the liquid the tension is Υ - cos θ/2, so at that pressure the wall stays put."""
    box = inflate({"surface_tension": 0.8, "cos_angle": 0.4}, [0.6])
    assert abs(box.sample("wall", "u")[2]).max() < 1e-9


def inflated_exactly(pressure, shear_modulus, bulk_modulus, limit=np.inf):
    """The deformed radius at each R of that wall. A finite `limit` is Gent's J_m."""

    def nominal(radial, hoop):
        """P_RR and P_φφ at these stretches, in plane strain."""
        J, stretches = radial * hoop, np.array([radial, hoop])
        trace = radial**2 + hoop**2 + 1
        shear = shear_modulus / (1 - (J ** (-2 / 3) * trace - 3) / limit)
        deviator = shear * J ** (-2 / 3) * (stretches - trace / (3 * stretches))
        return deviator + bulk_modulus / 2 * (J * J - 1) / stretches

    def slopes(R, y):
        stretch = newton(lambda x: nominal(x, y[0] / R)[0] - y[1], np.ones_like(R), tol=1e-13)
        return np.array([stretch, (nominal(stretch, y[0] / R)[1] - y[1]) / R])

    def ends(inside, outside):
        return np.array([inside[1] + pressure * inside[0], outside[1]])

    grid = np.linspace(1, 1.5, 30)
    exact = solve_bvp(slopes, ends, grid, np.array([grid, 0 * grid]), tol=1e-7)
    assert exact.success
    return lambda R: exact.sol(R)[0]


def test_finite_inflation_matches_a_one_dimensional_solution():
    moduli, pressure = {"shear_modulus": 40.0, "bulk_modulus": 100.0}, 7.5
    R, _, (u_r, _) = inflate(moduli, np.linspace(0, pressure, 6)).sample("wall", "u")
    assert u_r.max() > 0.25
    assert u_r == pytest.approx(inflated_exactly(pressure, **moduli)(R) - R, rel=2e-4)


@pytest.mark.slow
def test_a_ridge_with_its_own_tension_has_neumanns_angles(run_small):
    """The tensions are 1.25 against air, 0.75 against the liquid and 1 between the two.

    An elastic face's slope goes as a + b x ln x + c x at a distance x, and a is wanted.
    """
    cahn = 0.006
    result = run_small(
        **{"tube__length": 3, "tube__meniscus": 1.5, "fluids__cahn": cahn, "fluids__peclet": 703},
        **{"flow__capillary": 0, "wetting__angle": 60, "wetting__relaxation": 0},
        **{"wall__compliance": 0.1, "wall__thickness": 1, "wall__surface_tension": 1},
        **{"time__end": 5, "time__refinement": 0.5},
    )
    wall, menisci = result.table("wall"), result.table("menisci")
    meniscus = (menisci["z"] + 1j * menisci["r"])[menisci["t"] == 5][::-1]
    surface = (wall["z"] + 1j * wall["radius"])[wall["t"] == 5] - meniscus[0]

    def direction(curve):
        x = abs(curve[1:] + curve[:-1]) / 2
        near = (x > 4 * cahn) & (x < 25 * cahn)
        shapes = np.column_stack([x**0, x * np.log(x), x])
        return np.degrees(np.linalg.lstsq(shapes[near], np.angle(np.diff(curve))[near])[0][0])

    dry, wet = direction(surface[surface.real < 0][::-1]), direction(surface[surface.real > 0])
    free = direction(meniscus - meniscus[0])
    angles = [wet - free, 360 + free - dry, dry - wet]
    print("\nliquid, air and wall:", np.round(angles, 1))
    assert angles == pytest.approx([90, 143.13, 126.87], abs=4)
    # The limit of ballooning leaves out the wall's tension, which bears most of this pressure.
    assert all("starts to balloon" in text for text in result.summary["warnings"])


@pytest.mark.parametrize("angle", [5.0, pytest.param(170.0, marks=pytest.mark.slow)])
def test_laplaces_pressure_holds_at_extreme_angles(run_small, angle):
    """The cubic wetting energy, if continued beyond c = ±1, would drive c on the wall past 1.4."""
    result = run_small(
        **{"flow__capillary": 0, "wetting__angle": angle, "wetting__relaxation": 0.2},
        **{"time__end": 1000, "tube__meniscus": 2},
    )
    assert result.series["p_inlet"][-1] == pytest.approx(2 * np.cos(np.radians(angle)), rel=5e-3)
    assert abs(result.fields()["c"]).max() < 1.05
    assert result.summary["warnings"] == []
