"""`solver.assembly = "dolfinx"` gives the results of the SIMD kernels, form by form and in runs."""

from functools import partial

import numpy as np
import pytest
import ufl
from common import small_case
from processes import command

import fsi_nsch
from fsi_nsch.fem.kernel import DolfinxKernel, Kernel, SimdKernel
from fsi_nsch.fem.matrix import Sparsity
from fsi_nsch.forms import standard

KERNELS = {"simd": SimdKernel, "dolfinx": DolfinxKernel}
DOUBLE = {"solver.reuse_jacobian": False}
"""A reused Jacobian is factored in single precision, which would magnify round-off."""
SOFT = DOUBLE | {"wall.compliance": 5e-3, "fluids.cahn": 0.06}
REMESHED = SOFT | {"mesh.kind": "adaptive", "flow.capillary": 0.5, "time.end": 1.2}
FLUID_FORMS = {"fluid residual", "fluid Jacobian"}
SOFT_FORMS = {"wall residual", "wall Jacobian", "mesh Jacobian", "mesh motion", "mesh stiffness"}


@pytest.fixture
def with_each_assembly(tmp_path, monkeypatch):
    """Calls `run` or `critical` twice, and compares every form that these compile.

    Returns the two results, and the names of the forms.
    """
    compile_kernel, found = Kernel.of, {assembly: [] for assembly in KERNELS}

    def recording(patch, form, name, *key):
        kernel = compile_kernel(patch, form, name, *key)
        assert type(kernel) is KERNELS[patch.assembly], name
        found[patch.assembly].append((name, form, kernel))
        return kernel

    def solve(function, settings):
        monkeypatch.setattr(Kernel, "of", recording)
        cases = {name: small_case(**settings, solver__assembly=name) for name in KERNELS}
        results = [function(case, tmp_path / name, quiet=True) for name, case in cases.items()]
        for simd, dolfinx in zip(*found.values(), strict=True):
            first, second = at_random_state(*simd), at_random_state(*dolfinx)
            # Each equation is judged by its own scale.
            scale = abs(first).max(axis=(0, *range(2, first.ndim)), keepdims=True)
            assert scale.max() > 0 and (abs(first - second) <= 1e-10 * scale).all(), simd[0]
        return *results, {name for name, _, _ in found["dolfinx"]}

    return solve


def at_random_state(name, form, kernel):
    """The assembled form on distorted cells, with no parameter or field at zero to hide a term."""
    random, patch = np.random.default_rng(0), kernel.patch
    patch.move(patch.slab.greville() + random.uniform(0.1, 0.15, (patch.slab.size, 2)))
    for constant in form.constants():
        constant.value = random.uniform(0.3, 0.9, constant.ufl_shape)
    # Displacements must not invert a cell. The phase field also goes beyond ±1.
    is_solid = name in SOFT_FORMS - {"mesh Jacobian"}
    for function in form.coefficients():
        low, high = (0.01, 0.02) if is_solid else (-2, 2)
        function.x.array[:] = random.uniform(low, high, function.x.array.size)
    return kernel.vector() if len(kernel.block) == 1 else Sparsity(patch).assemble(kernel)


def assert_same_run(first, second):
    assert first.status == second.status
    for column in ("t", "z_tip", "z_cl", "r_cl", "u_max", "air_volume"):
        assert first.series[column] == pytest.approx(second.series[column], rel=1e-9, abs=1e-9)
    assert first.fields()["c"] == pytest.approx(second.fields()["c"], abs=1e-9)


def test_a_rigid_tube(with_each_assembly):
    simd, dolfinx, forms = with_each_assembly(fsi_nsch.run, DOUBLE | {"time.end": 0.02})
    assert forms >= FLUID_FORMS
    assert_same_run(simd, dolfinx)


@pytest.mark.slow
def test_a_soft_tube_that_is_remeshed_also_on_three_ranks(with_each_assembly, case_file, tmp_path):
    simd, dolfinx, forms = with_each_assembly(fsi_nsch.run, REMESHED)
    assert forms >= FLUID_FORMS | SOFT_FORMS and dolfinx.summary["meshes"] > 1
    assert_same_run(simd, dolfinx)

    settings = REMESHED | {"solver.assembly": "dolfinx"}
    words = [word for item in settings.items() for word in ("--set", "{}={}".format(*item))]
    done = command("run", case_file, "--out", tmp_path / "many", *words, ranks=3)
    assert done.returncode == 0, done.stderr
    many = fsi_nsch.load(tmp_path / "many")
    for column in ("t", "z_tip", "z_cl", "r_cl", "u_max", "air_volume"):
        assert many.series[column][-1] == pytest.approx(simd.series[column][-1], rel=1e-8, abs=1e-8)


@pytest.mark.slow
def test_steady_states(with_each_assembly):
    simd, dolfinx, forms = with_each_assembly(fsi_nsch.critical, {})
    assert forms >= FLUID_FORMS
    assert dolfinx.summary["critical_capillary"] == pytest.approx(
        simd.summary["critical_capillary"], rel=1e-6
    )


@pytest.mark.slow
def test_a_users_terms_with_other_quadrature_degrees_and_a_scalar_unknown(with_each_assembly):
    def quarter(s):
        return 1 / ufl.conditional(ufl.gt(s.c, 5), 1, 4)

    def source(s):
        rate = 1e-2 * s.level * quarter(s) * s.c**2 * s.test.c
        return rate * s.geo.dx(degree=1) + rate * s.geo.ds("wall", degree=8)

    def excess(s):
        return s.level * s.geo.dx + (s.c**2 - 1) * s.geo.dx(degree=8)

    physics = standard().with_scalar("level", excess).with_terms(source)
    physics = physics.with_column(
        "quarter", lambda s: quarter(s) * s.geo.dx(degree=8), over=lambda s: 1 * s.geo.dx
    )
    run = partial(fsi_nsch.run, physics=physics)
    simd, dolfinx, forms = with_each_assembly(run, SOFT | {"time.end": 0.05})
    assert forms > FLUID_FORMS | SOFT_FORMS
    assert_same_run(simd, dolfinx)
    assert dolfinx.series["quarter"] == pytest.approx(0.25, rel=1e-9)
