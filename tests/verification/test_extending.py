"""Physics from a script: the three demos against exact results, and the messages for mistakes."""

from dataclasses import replace

import numpy as np
import pytest
import ufl
from common import LIQUID, demo, small_case
from scipy.integrate import quad
from scipy.optimize import brentq
from test_statics import inflate, inflated_exactly

import fsi_nsch
from fsi_nsch import CaseError
from fsi_nsch.forms import Physics, standard
from fsi_nsch.problem.system import System

CARREAU, GENT, SURFACTANT = (demo(name)["physics"] for name in ("carreau", "gent", "surfactant"))


def test_a_carreau_liquid_has_the_flow_rate_of_rabinowitsch(tmp_path):
    """The shear stress is G r/2 for any liquid, so the mean speed is ∫ γ̇ r² dr."""

    def shear_rate(r):
        return brentq(lambda x: x * (0.05 + 0.95 * (1 + 9 * x * x) ** -0.25) - r, 0, 100)

    case = fsi_nsch.load_case(LIQUID, {"flow.pressure": 8, "fluids.ohnesorge": 100})
    series = fsi_nsch.run(case, tmp_path, physics=CARREAU, quiet=True).series
    exact = quad(lambda r: shear_rate(r) * r * r, 0, 1)[0]
    assert exact > 2 * 0.25  # more than twice a Newtonian liquid's
    assert series["Ca_inlet"][-1] == pytest.approx(exact, rel=1e-3)


def test_a_gent_wall_inflates_as_its_one_dimensional_equations_say():
    moduli, limit, pressure = {"shear_modulus": 40.0, "bulk_modulus": 100.0}, 0.5, 10.0
    exact = inflated_exactly(pressure, **moduli, limit=limit)
    box = inflate(moduli | {"stretch_limit": limit}, np.linspace(0, pressure, 8), GENT, 10)
    R, _, (u_r, _) = box.sample("wall", "u")
    assert u_r.max() < 0.8 * (inflated_exactly(pressure, **moduli)(1.0) - 1)
    assert u_r == pytest.approx(exact(R) - R, rel=3e-4)


@pytest.mark.parametrize("kind", ["automatic", "adaptive"])
def test_a_surfactant_lowers_the_tension_by_gibbss_law_and_is_conserved(tmp_path, kind):
    """At rest σ = √(1 - E ψ). The wall's energies stay, so Young's law gives cos θ = cos 68°/σ."""
    keys = {"flow__capillary": 0, "tube__meniscus": 2, "time__end": 600, "mesh__kind": kind}
    physics = SURFACTANT.with_parameters(elasticity=0.5, diffusivity=0.2)
    result = fsi_nsch.run(
        small_case(**keys, fluids__cahn=0.03), tmp_path, physics=physics, quiet=True
    )
    series, psi = result.series, result.fields()["psi"]
    assert np.ptp(psi) < 1e-4 and psi.mean() < 0.99  # The wider interface has taken some up.
    angle = np.degrees(np.arccos(np.cos(np.radians(68)) / np.sqrt(1 - 0.5 * psi.mean())))
    print(f"\ntheta_a = {series['theta_a'][-1]:.2f} against {angle:.2f}")
    assert series["theta_a"][-1] == pytest.approx(angle, abs=0.7)
    assert series["surfactant"] == pytest.approx(np.pi * 4.2, rel=2e-3)


def test_a_field_with_fixed_sides_and_a_force_and_columns(tmp_path):
    """Heat is conducted along a tube at rest, and its buoyancy is balanced by the pressure."""

    def conduction(s):
        return ufl.dot(s.geo.grad(s.test.T), s.geo.grad(s.T)) * s.geo.dx

    physics = (
        standard()
        .with_field("T", initial=lambda r, z: z * z, fixed={"inlet": 1.0, "outlet": 3.0})
        .with_terms(conduction)
        .with_forces(lambda s: ufl.as_vector([0, s.T, 0]))
        .without("convection")
        .with_column("mean", lambda s: s.T * s.geo.dx, over=lambda s: 1 * s.geo.dx)
        .with_column("wetted", lambda s: s.par.time * s.geo.ds("wall"))
    )
    case = fsi_nsch.load_case(LIQUID, {"flow.capillary": 0, "time.end": 0.1})
    result = fsi_nsch.run(case, tmp_path, physics=physics, quiet=True)
    fluid = result.fields()
    assert fluid["T"] == pytest.approx(1 + fluid.points[:, 1] / 2, abs=1e-3)
    # Were the force left out of the VMS residual, the pressure's gradient would stir the fluid.
    assert abs(fluid["v"]).max() < 1e-6
    assert result.series["p_inlet"][-1] == pytest.approx(-8, abs=1e-3)
    assert result.series["mean"][-1] == pytest.approx(2, abs=1e-3)
    assert result.series["wetted"] == pytest.approx(8 * np.pi * result.series["t"])
    assert result.summary["physics"] == {
        "fields": ["T"],
        "laws": {},
        "terms": ["<lambda>", "conduction"],
        "removed": ["convection"],
        "parameters": {},
        "columns": ["mean", "wetted"],
    }


def add(term, **keys):
    return lambda: standard().with_terms(term, **keys)


def forgotten(s):
    s.c * s.test.c * s.geo.dx


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: standard().with_laws(viscosity=lambda s: s.v), "law viscosity must give a scalar"),
        (lambda: standard().with_laws(strain_energy=lambda s: s.F), r"strain_energy .* \(3, 3\)"),
        (lambda: standard().with_laws(mobility=lambda c, par: c), "law mobility raises TypeError"),
        (lambda: standard().with_laws(mobility=lambda s: s.par.m), "law mobility .* no 'm'"),
        (lambda: standard().with_laws(mobility=lambda s: s.psi), "psi is no law, and no field"),
        (lambda: standard().with_laws(viscosity=lambda s: s.viscosity), "RecursionError"),
        (lambda: standard().with_laws(viscosty=abs), "law 'viscosty' is not known"),
        (lambda: standard().with_laws(viscosity=2), "law viscosity must be a function"),
        (lambda: standard().with_forces(lambda s: s.c), "force <lambda> must give a vector"),
        (lambda: standard().with_stresses(lambda s: s.v), "must give a 3 x 3 tensor"),
        (lambda: standard().with_field("T"), r"field T has no equation .* s\.test\.T"),
        (lambda: standard().with_field("T", region="wall"), "field T has no equation in the wall"),
        (lambda: standard().with_field("c"), "field c needs another name"),
        (lambda: standard().with_field("T", fixed={"top": 1}), "side 'top' is not known"),
        (lambda: standard().without("continuity"), "field p_m has no equation"),
        (lambda: standard().without("gravty"), "term 'gravty' is not known"),
        (lambda: standard().with_parameters(cahn=1), "parameter cahn comes from the case"),
        (lambda: standard().with_parameters(a="1"), "parameter a = '1' must be a finite"),
        (lambda: standard().with_column("t", lambda s: s.c * s.geo.dx), "column t needs another"),
        (lambda: standard().with_column("x", lambda s: s.c), "column x must give an integral"),
        (add(forgotten), "term forgotten must give an integral.* not None"),
        (add(lambda s: s.c * s.geo.dx), "must hold one test function"),
        (add(lambda s: (s.test.c + 1) * s.geo.dx), "must hold one test function"),
        (add(lambda s: s.test.v[1] * s.geo.dx), "Give it to with_forces"),
        (add(lambda s: s.test.c * s.geo.ds("top")), "no side 'top'"),
        (
            lambda: standard().with_field("T").with_terms(lambda s: s.test.T * s.geo.dx),
            "nothing determines the field T",
        ),
        (
            lambda: replace(
                SURFACTANT, fields=standard().with_field("psi", initial=lambda r, z: r / 0).fields
            ),
            "values of the field psi must be finite",
        ),
        (Physics, r"built from fsi_nsch\.forms\.standard"),
    ],
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_mistake_is_named_before_anything_runs(tmp_path, monkeypatch, build, words):
    monkeypatch.delattr(System, "__init__")
    with pytest.raises(CaseError, match=words):
        fsi_nsch.run(small_case(wall__compliance=1e-3), tmp_path / "out", physics=build())
    assert not (tmp_path / "out").exists()
