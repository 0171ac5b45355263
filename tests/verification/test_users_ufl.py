"""UFL that a user may write: it gives the right number, or a refusal or a warning that names it."""

from math import pi, sqrt

import numpy as np
import pytest
import ufl
from common import LIQUID, small_case
from heat import heat

import fsi_nsch
from fsi_nsch import CaseError, RunError, Simulation
from fsi_nsch.forms import Dirichlet, Flux, laws, standard
from fsi_nsch.problem.system import System

AT_REST = fsi_nsch.load_case(LIQUID, {"flow.capillary": 0})


def column(integral):
    return lambda: standard().with_column("x", integral)


def term(integral):
    return lambda: standard().with_terms(integral)


def condition(*conditions, **field):
    return lambda: heat(**field).with_boundary_conditions(*conditions)


def mesh(s):
    return ufl.domain.extract_unique_domain(s.geo.x)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (column(lambda s: s.geo.x[0] * ufl.ds), r"column x uses UFL's measure ds.*s\.geo\.ds"),
        (column(lambda s: s.c("+") * ufl.dS), r"measure dS.*s\.geo\.dx"),
        (column(lambda s: s.c * ufl.dx(1)), r"measure dx\(1\).*s\.geo\.dx"),
        (term(lambda s: s.test.c * ufl.ds), r"term <lambda> uses UFL's measure ds"),
        (term(lambda s: s.test.c * ufl.ds(1)), r"measure ds.*axis, wall, inlet, outlet"),
        (column(lambda s: ufl.bessel_J(0.5, s.c) * s.geo.dx), "BesselJ of order 0.5"),
        (column(lambda s: ufl.bessel_K(1, s.c) * s.geo.dx), "BesselK of order 1"),
        (column(lambda s: ufl.CellDiameter(mesh(s)) * s.geo.dx), r"CellDiameter.*geo\.cell_size"),
        (term(lambda s: s.test.c * ufl.CellVolume(mesh(s)) * s.geo.dx), "CellVolume"),
        (column(lambda s: ufl.FacetArea(mesh(s)) * s.geo.ds("wall")), "FacetArea"),
        (column(lambda s: s.c * s.geo.dx(degree=-1)), "degree = -1 must be a whole number"),
        (condition(Dirichlet("c", "inlet", 1)), "the fields that take one are v, T"),
        (condition(Dirichlet("T", "outside", 1)), "the side 'outside' is not known"),
        (condition(Dirichlet("T", "inlet", component="r")), "the field is a scalar"),
        (condition(Dirichlet("T", "inlet", (1, 2))), r"a number at each point.*shape \(2,\)"),
        (condition(Dirichlet("T", "inlet", lambda s: s.c)), r"only numbers, s\.par and s\.geo\.x"),
        (condition(Dirichlet("v", "inlet", (0, 1, 1))), "entries that the field does not store"),
        (
            condition(Dirichlet("T", "wall", 1)),
            "flux condition .* no effect, since T is prescribed",
        ),
        (condition(Flux("v", "inlet", (0, 1))), "no effect, since v is prescribed"),
        (condition(Flux("T", "axis", 1)), "the axis has no area"),
        (condition(Flux("v", "outlet", 1)), r"has the shape \(\), not \(3,\)"),
        (condition(conserved=lambda s: s.c), r"conserved density .* must hold s\.T"),
        (
            lambda: standard().with_field("A", vector=True, tensor=True),
            "both a vector and a tensor",
        ),
        (lambda: standard().with_scalar("P", lambda s: s.c * s.geo.dx), "determines the scalar P"),
        (lambda: standard().with_scalar("P", equals=lambda s: s.P + s.c), "put fields in its"),
        (lambda: standard().with_scalar("P", equals=1), "scalar P holds no unknown"),
        (lambda: standard().with_scalar("t", equals=lambda s: s.t), "t needs another name"),
    ],
)
def test_a_mistake_is_refused_by_name(tmp_path, monkeypatch, build, words):
    monkeypatch.delattr(System, "__init__")
    with pytest.raises(CaseError, match=words):
        fsi_nsch.run(small_case(), tmp_path / "out", physics=build())
    assert not (tmp_path / "out").exists()


def test_columns_with_a_quadrature_degree_a_cell_size_and_whole_numbers(tmp_path):
    def quarter(s):
        return 1 / ufl.conditional(ufl.gt(s.c, 5), 1, 4) * s.geo.dx

    physics = (
        standard()
        .with_column("quarter", quarter, over=lambda s: 1 * s.geo.dx)
        .with_column("moment", lambda s: s.geo.x[1] ** 12 * s.geo.ds("wall", degree=26))
        .with_column("cells", lambda s: 1 / (s.geo.cell_size**2 * s.geo.x[0]) * s.geo.dx(degree=2))
    )
    with Simulation(AT_REST, tmp_path, physics=physics, quiet=True) as simulation:
        row, cells = simulation.row, simulation.fields().n_cells / 4
    assert row["quarter"] == pytest.approx(0.25, rel=1e-12)
    assert row["moment"] == pytest.approx(2 * pi * 4**13 / 13, rel=1e-12)
    assert row["cells"] == pytest.approx(2 * pi * cells, rel=1e-12)


def power_law(s):
    D = ufl.sym(s.geo.grad(s.v))
    rate = ufl.max_value(ufl.sqrt(2 * ufl.inner(D, D) + s.par.floor), 1e-2)
    return laws.mixture(s, rate**-0.3, 1e-3)


@pytest.mark.slow
def test_a_nan_is_named_with_its_law_and_the_advice_cures_it(tmp_path):
    physics = standard().with_laws(viscosity=power_law)
    case = fsi_nsch.load_case(LIQUID, {"flow.capillary": 0.1, "time.end": 0.01})
    with pytest.raises(
        RunError, match=r"derivative of the law viscosity \(power_law\) is NaN.*1e-8"
    ):
        fsi_nsch.run(case, tmp_path / "nan", physics=physics.with_parameters(floor=0))
    assert fsi_nsch.load(tmp_path / "nan").status == "failed"
    cured = fsi_nsch.run(case, tmp_path / "cured", physics=physics.with_parameters(floor=1e-8))
    assert cured.status == "end"


def test_a_nan_in_a_flux_is_named(tmp_path):
    physics = heat(initial=1e200).with_parameters(transfer=1e200)
    with pytest.raises(RunError, match="the flux condition for T on the fluid's side wall is NaN"):
        fsi_nsch.run(AT_REST, tmp_path, physics=physics)


def gaussian(x, width):
    return ufl.exp(-((x / width) ** 2))


def box(x, width):
    return ufl.conditional(ufl.And(x > 0, x < width), 1, 0)


@pytest.mark.parametrize(("pulse", "area"), [(gaussian, sqrt(pi)), (box, 1)])
def test_a_brief_pulse_in_a_boundary_value_is_delivered(tmp_path, pulse, area):
    """The run is 20,000 times as long as the pulse. The air moves in by the pulse's integral."""

    def inflow(s):
        return 2 * (1 - s.geo.x[0] ** 2) * pulse(s.par.time - 61.3, 0.005)

    physics = standard().with_boundary_conditions(Dirichlet("v", "inlet", inflow, component="z"))
    case = fsi_nsch.load_case(AT_REST, {"time.end": 100})
    series = fsi_nsch.run(case, tmp_path, physics=physics, quiet=True).series
    assert np.trapezoid(series["Ca_inlet"], series["t"]) == pytest.approx(0.005 * area, rel=0.01)


def feature_warnings(folder, physics, **keys):
    with Simulation(
        fsi_nsch.load_case(AT_REST, keys), folder, physics=physics, overwrite=True
    ) as s:
        return [
            text
            for text in s.result.summary["warnings"]
            if "has a feature" in text or "have a feature" in text
        ]


@pytest.mark.parametrize("shape", [gaussian, box])
@pytest.mark.parametrize("brief", [False, True])
def test_a_narrow_feature_in_space_draws_a_warning(tmp_path, shape, brief):
    def spot(s):
        return 1 + shape(s.geo.x[1] - 2, 1e-4) * (gaussian(s.par.time - 7, 0.1) if brief else 1)

    physics = standard().with_boundary_conditions(Dirichlet("v", "wall", spot, component="z"))
    (text,) = feature_warnings(tmp_path, physics)
    assert "Dirichlet condition for v_z on the fluid's side wall has a feature at z = 2 " in text


def test_jumps_and_resolved_features_draw_none_and_the_advice_helps(tmp_path):
    def moving(value):
        return standard().with_boundary_conditions(Dirichlet("v", "wall", value, component="z"))

    for harmless in (
        lambda s: box(s.geo.x[1] - 1.3, 10),
        lambda s: ufl.sin(s.geo.x[1] - s.par.time) * ufl.erf(s.geo.x[1]),
        lambda s: ufl.exp(-100 * s.geo.x[1]),
    ):
        assert feature_warnings(tmp_path, moving(harmless)) == []
    assert feature_warnings(tmp_path, heat(initial=lambda r, z: 1.0 * (z > 1.3))) == []
    finer = {"mesh.largest_cell": 0.1, "mesh.refinement": 2}
    for narrow in (
        moving(lambda s: gaussian(s.geo.x[1] - 2, 0.04)),
        heat(initial=lambda r, z: np.exp(-(((z - 2) / 0.04) ** 2))),
    ):
        assert len(feature_warnings(tmp_path, narrow)) == 1
        assert feature_warnings(tmp_path, narrow, **finer) == []
