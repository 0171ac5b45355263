"""Programs and folders from the release at commit 65c8200 keep working. Never edit the lists."""

import inspect
import json
import shutil
from operator import attrgetter

import numpy as np
import pytest
import ufl
from common import ROOT

import fsi_nsch
import fsi_nsch.forms
import fsi_nsch.plot
import fsi_nsch.splines
from fsi_nsch.forms import standard
from fsi_nsch.forms.symbols import Symbols
from fsi_nsch.problem.parameters import STEP_PARAMETERS, parameters

SIGNATURES = [
    "load_case(source, overrides=None)",
    "run(case, out, *, physics=None, overwrite=False, quiet=False)",
    "resume(folder, *, end=None, stop_at=None, physics=None, quiet=False)",
    "critical(case, out, *, confirm=False, overwrite=False, quiet=False)",
    "calibrate(case, out, *, critical, fit='relaxation', overwrite=False, quiet=False)",
    "sweep(case, out, *, vary, jobs=None, overwrite=False, quiet=False)",
    "converge(case, out, *, levels=3, ratio=1.4142135623730951, critical=False, "
    "jobs=None, overwrite=False, quiet=False)",
    "load(folder)",
    "report(folder, out=None)",
    "Case.filled(self)",
    "Output.table(self, name)",
    "Result.fields(self, time=None, region='fluid', si=False)",
    "forms.standard()",
    "forms.laws.mixture(s, liquid, air)",
    "plot.histories(results, path)",
    "plot.cutaway(results, path)",
    "splines.SplineSpace(degrees, knots)",
    "splines.SplineSpace.lagrange_extraction(self)",
    "forms.Physics.with_parameters(self, **values)",
    "forms.Physics.with_laws(self, **laws)",
    "forms.Physics.with_forces(self, *forces)",
    "forms.Physics.with_stresses(self, *stresses)",
    "forms.Physics.with_terms(self, *terms, region='fluid')",
    "forms.Physics.with_field(self, name, *, region='fluid', vector=False, initial=0.0, "
    "fixed=None, scale=1.0)",
    "forms.Physics.with_column(self, name, integral, *, over=None, region='fluid')",
    "forms.Physics.without(self, *names)",
    "forms.State.ddt(self, name)",
    "forms.State.where(self, **fields)",
    "forms.State.slope(self, law, field)",
    "forms.laws.density(s)",
    "forms.laws.viscosity(s)",
    "forms.laws.mobility(s)",
    "forms.laws.free_energy(s)",
    "forms.laws.wetting_energy(s)",
    "forms.laws.wetting_relaxation(s)",
    "forms.laws.strain_energy(s)",
]
ATTRIBUTES = {
    "Output": "table",
    "Result": "status series onset_time times menisci fields",
    "CaseError": "args",
    "RunError": "args",
}
STATE = {
    "fluid": "v p_m c mu test.v viscosity geo.grad geo.div geo.x geo.normal geo.dx geo.ds par.time "
    "par.ohnesorge par.viscosity_ratio par.density_ratio par.cahn par.peclet par.bond "
    "par.cos_angle par.relaxation",
    "wall": "u v F test.u strain_energy par.shear_modulus par.bulk_modulus par.wall_density",
}


@pytest.mark.parametrize("released", SIGNATURES, ids=lambda text: text.partition("(")[0])
def test_a_function_takes_the_calls_that_it_took(released):
    name, _, arguments = released.partition("(")
    then = inspect.signature(eval(f"lambda {arguments[:-1]}: None")).parameters
    now = inspect.signature(attrgetter(name)(fsi_nsch)).parameters
    positional = [key for key, old in then.items() if old.kind <= old.VAR_POSITIONAL]
    assert list(now)[: len(positional)] == positional
    for key, old in then.items():
        assert (now[key].kind, now[key].default) == (old.kind, old.default), key
    assert all(now[key].default is not inspect.Parameter.empty for key in now.keys() - then.keys())


def test_the_classes_and_the_state_have_their_attributes():
    for name, attributes in ATTRIBUTES.items():
        assert set(attributes.split()) <= set(dir(getattr(fsi_nsch, name)))
    case = fsi_nsch.load_case({"flow": {"capillary": 1}, "wall": {"compliance": 1e-3}})
    for region, attributes in STATE.items():
        state = Symbols(standard(), region, [*parameters(case), *STEP_PARAMETERS]).state
        assert all(x is not None for x in attrgetter(*attributes.split())(state))


def heat(s):
    carried = s.ddt("T") + ufl.dot(s.v, s.geo.grad(s.T))
    conducted = ufl.dot(s.geo.grad(s.test.T), s.par.diffusivity * s.geo.grad(s.T))
    return (s.test.T * carried + conducted) * s.geo.dx


def buoyancy(s):
    return ufl.as_vector([0, 0.1 * s.T, 0])


@pytest.mark.parametrize("listed", [["T"], []], ids=["scale=1", "scale=None"])
def test_a_stored_run_with_added_physics_goes_on(tmp_path, listed):
    """The release left a field with scale=None out of its summary."""
    physics = (
        standard()
        .with_parameters(diffusivity=0.1)
        .with_field("T", initial=0.0, fixed={"wall": 1.0})
        .with_terms(heat)
        .with_forces(buoyancy)
        .with_column("mean_T", lambda s: s.T * s.geo.dx, over=lambda s: 1 * s.geo.dx)
    )
    shutil.unpack_archive(ROOT / "tests/data/stored/format1-heat.zip", tmp_path / "old")
    old = fsi_nsch.load(tmp_path / "old")
    rows, old.summary["physics"]["fields"] = old.series["mean_T"], listed
    (old.folder / "summary.json").write_text(json.dumps(old.summary))
    assert old.fields()["T"].max() == pytest.approx(1)
    longer = fsi_nsch.resume(old.folder, end=0.2, physics=physics, quiet=True).series
    case = fsi_nsch.load_case(old.summary["given"], {"time.end": 0.2})
    fresh = fsi_nsch.run(case, tmp_path / "new", physics=physics, quiet=True).series
    np.testing.assert_array_equal(longer["mean_T"][: len(rows)], rows)
    assert longer["mean_T"][-1] == pytest.approx(fresh["mean_T"][-1], rel=1e-3)
