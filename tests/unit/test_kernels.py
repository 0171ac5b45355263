"""The SIMD kernels and DOLFINx's assembly agree with each other, and with exact integrals."""

import math

import numpy as np
import pytest
import ufl
from dolfinx import fem
from scipy import special

from fsi_nsch.fem.compiler import compile_form
from fsi_nsch.fem.kernel import DolfinxKernel, Kernel, SimdKernel
from fsi_nsch.fem.matrix import Sparsity
from fsi_nsch.fem.patch import Patch
from fsi_nsch.meshes.tube import FLUID_SIDES
from fsi_nsch.splines import SplineSpace
from fsi_nsch.splines.slab import Slab

KERNELS = {"simd": SimdKernel, "dolfinx": DolfinxKernel}
both = pytest.mark.parametrize("assembly", KERNELS)


class Square:
    """The unit square with a random vector field `u`. Its 15 cells leave a SIMD batch unfilled."""

    def __init__(self, assembly, cells=(5, 3), distortion=0.0):
        random, slab = np.random.default_rng(0), Slab(SplineSpace.uniform(2, cells))
        self.patch = patch = Patch(slab, assembly=assembly)
        patch.move((slab.greville() + distortion * random.uniform(-1, 1, (slab.size, 2))) / cells)
        self.dx, self.ds = patch.measures(FLUID_SIDES, 3)
        self.u, self.k = fem.Function(patch.function_space(2)), fem.Constant(patch.mesh, 0.3)
        patch.assign(self.u, random.uniform(-1, 1, (slab.size, 2)))
        self.x = ufl.SpatialCoordinate(patch.mesh)

    def kernel(self, form):
        kernel = Kernel.of(self.patch, form, "test form")
        assert type(kernel) is KERNELS[self.patch.assembly]
        return kernel

    def tested(self, terms):
        """A linear form with one component for each (integrand, measure)."""
        w = ufl.TestFunction(self.patch.function_space(len(terms)))
        return sum(f * w[k] * measure for k, (f, measure) in enumerate(terms))

    def matrix(self, form):
        return Sparsity(self.patch).assemble(self.kernel(form))

    def scalar(self, form):
        return self.patch.assemble_scalar(compile_form(form, "test form"))


def functions(s):
    (a, b), k = s.u, s.k
    test = ufl.Or(ufl.And(a > 0, ufl.Not(b >= k)), ufl.eq(k, 1))
    terms = [
        ufl.conditional(test, a * b, ufl.conditional(ufl.And(a <= b, ufl.ne(a, k)), 2, b)),
        ufl.max_value(a, k) * ufl.min_value(0, b) + ufl.max_value(a, b),
        abs(a) * ufl.sign(b),
        abs(b) ** 1.5 + a**3 + (2 + a) ** -2 + (2 + a) ** b + ufl.sqrt(2 + a),
        ufl.exp(a) * ufl.ln(2 + b),
        ufl.sin(a) + ufl.cos(b) + ufl.tan(a * b),
        ufl.asin(a / 2) + ufl.acos(b / 2) + ufl.atan(a * b),
        ufl.sinh(a) + ufl.cosh(b) + ufl.tanh(a * b),
        ufl.atan2(a, b) + ufl.erf(a),
        ufl.bessel_J(0, a) + ufl.bessel_J(2, b) + ufl.bessel_Y(1, 2 + a),
    ]
    return [(f, s.dx) for f in terms]


def tensors(s):
    F, (i, j) = ufl.variable(5 * ufl.Identity(2) + ufl.grad(s.u) / 10), ufl.indices(2)
    spatial = ufl.as_vector([*s.u, s.k])
    terms = [
        ufl.det(F) + ufl.tr(ufl.inv(F)) + ufl.cofac(F)[0, 1],
        ufl.inner(ufl.dev(ufl.sym(F)), ufl.outer(s.u, s.x)) + ufl.skew(F.T * F * F)[0, 1],
        F[i, j] * s.u[i] * ufl.perp(s.u)[j] + ufl.cross(spatial, ufl.as_vector([1, 2, 3]))[0],
        ufl.diff(ufl.ln(ufl.det(F)), F)[1, 0] + ufl.div(s.u) * ufl.curl(s.u),
        ufl.div(ufl.grad(s.u[0])) + s.u[1].dx(0, 1),
    ]
    return [(f, s.dx) for f in terms]


def geometry(s):
    mesh, (a, b) = s.patch.mesh, s.u
    normal, inverse = ufl.FacetNormal(mesh), ufl.JacobianInverse(mesh)
    return [
        (a * s.x[0] * ufl.JacobianDeterminant(mesh) + b * ufl.Jacobian(mesh)[0, 1], s.dx),
        (a * ufl.inner(inverse, inverse) * s.patch.parametric_areas(), s.dx),
        (b * ufl.dot(s.u, normal), s.ds["wall"] + s.ds["inlet"]),
        (ufl.dot(ufl.grad(a), normal) * s.x[1], s.ds["outlet"]),
        (a * b, s.ds["axis"]),
    ]


def assert_same(first, second):
    """Each component must agree to round-off by its own scale, and must not vanish."""
    scale = abs(second).max(axis=(0, *range(2, second.ndim)), keepdims=True)
    assert scale.min() > 1e-4
    assert (abs(first - second) / scale).max() < 1e-11


# The built-in forms, which `test_assembly` compares, use most of the operators of the slow two.
@pytest.mark.parametrize(
    "terms", [functions, *(pytest.param(x, marks=pytest.mark.slow) for x in (tensors, geometry))]
)
def test_both_assemblies_agree_on_operators_and_their_derivatives(terms):
    vectors, matrices = [], []
    for assembly in KERNELS:
        s = Square(assembly, distortion=0.1)
        form = s.tested(terms(s))
        vectors.append(s.kernel(form).vector())
        matrices.append(s.matrix(ufl.derivative(form, s.u)))
    assert_same(*vectors)
    assert_same(*matrices)


def whole_numbers(s):
    """Expressions that C would evaluate in integers, each with its value."""
    false, x = ufl.gt(s.u[0], 5), s.x
    four, minus_one = ufl.conditional(false, 1, 4), ufl.sign(s.u[0] - 5)
    one, two = x[0].dx(0), ufl.div(x)  # UFL turns these into whole numbers.
    return [
        (1 / four, 0.25),
        (ufl.conditional(false, 1, 3) / four, 0.75),
        (1 / ufl.max_value(1, 4) + ufl.min_value(four, 3) / 2, 1.75),
        (one / ufl.max_value(one, two), 0.5),
        (minus_one / 2, -0.5),
        (abs(3 * minus_one) / 2, 1.5),
        (four**-1 + 2**minus_one, 0.75),
        (ufl.sqrt(four - 2) + ufl.exp(minus_one), math.sqrt(2) + 1 / math.e),
        (ufl.atan2(1, four), math.atan2(1, 4)),
        (ufl.bessel_J(1, 2) + ufl.bessel_J(1, two), 2 * special.j1(2)),
        (1 / ufl.conditional(false, ufl.as_vector([1, 1]), ufl.as_vector([2, 4]))[1], 0.25),
        (one / ufl.div(ufl.conditional(false, x, x + x)), 0.25),
        (10**20 * four / 8e20, 0.5),
    ]


@both
def test_whole_numbers_are_real_in_linear_and_bilinear_forms(assembly):
    s = Square(assembly)
    integrands, values = zip(*whole_numbers(s), strict=True)
    # The basis sums to 1, so the sum of all entries is the integral over the unit square.
    assert s.kernel(s.tested([(f, s.dx) for f in integrands])).vector().sum(0) == pytest.approx(
        values, rel=1e-12
    )
    trial = ufl.TrialFunction(s.patch.function_space())
    halved = ufl.conditional(s.u[0] > 5, trial, 3 * trial) / 2
    terms = [(f * trial, s.dx) for f in integrands] + [(halved, s.dx)]
    assert s.matrix(s.tested(terms)).sum(0).ravel() == pytest.approx([*values, 1.5], rel=1e-12)


def test_whole_numbers_are_real_in_functionals():
    s = Square("simd")
    integrands, values = zip(*whole_numbers(s), strict=True)
    weights = fem.Constant(s.patch.mesh, np.zeros(len(values)))
    form = compile_form(ufl.dot(weights, ufl.as_vector(integrands)) * s.dx, "test form")
    for weights.value, value in zip(np.eye(len(values)), values, strict=True):
        assert s.patch.assemble_scalar(form) == pytest.approx(value, rel=1e-12)


def gauss(power, degree, cells):
    """The integral of x**power over [0, 1], by the Gauss rule of this degree on equal cells."""
    nodes, weights = np.polynomial.legendre.leggauss(degree // 2 + 1)
    points = (np.arange(cells)[:, None] + (nodes + 1) / 2) / cells
    return (points**power @ weights).sum() / (2 * cells)


def mixed_rules(s):
    """One integrand under several rules, with a one-point rule first, and the exact sum."""
    f, wall, inlet = (s.x[0] ** 8 + s.x[1] ** 8) * s.k, s.ds["wall"], s.ds["inlet"]
    measures = [s.dx(degree=1), s.dx, s.dx(degree=8), wall(degree=1), wall, inlet, wall(degree=8)]
    across, along = ({d: gauss(8, d, cells) for d in (1, 3, 8)} for cells in (2, 3))
    total = sum(across.values()) + 2 * sum(along.values()) + 3 + across[3]
    return f, measures, 0.3 * total


@both
def test_each_integral_of_a_form_has_its_own_quadrature_degree(assembly):
    s = Square(assembly, cells=(2, 3))
    (f, measures, total), space = mixed_rules(s), s.patch.function_space()
    v, u = ufl.TestFunction(space), ufl.TrialFunction(space)
    assert s.kernel(sum(f * v * m for m in measures)).vector().sum() == pytest.approx(total, 1e-12)
    assert s.matrix(sum(f * u * v * m for m in measures)).sum() == pytest.approx(total, 1e-12)


def test_each_integral_of_a_functional_has_its_own_quadrature_degree():
    s = Square("simd", cells=(2, 3))
    f, measures, total = mixed_rules(s)
    assert s.scalar(sum(f * m for m in measures)) == pytest.approx(total, 1e-12)


@both
def test_a_kernel_moves_to_another_patch_and_reads_present_values(assembly):
    def form(s):
        v = ufl.TestFunction(s.patch.function_space())
        return s.k * v * s.u[0] * s.dx + v * s.u[1] * s.ds["wall"](degree=6)

    old, new = Square(assembly), Square(assembly, cells=(3, 4))
    moved = old.kernel(form(old)).on(new.patch, {id(old.u): new.u, id(old.k): new.k})
    for new.k.value, height in [(0.3, 1), (2.0, 3)]:
        new.patch.move(new.patch.slab.greville() / (3, 4) * (1, height))
        new.patch.assign(new.u, np.tile([5.0, height], (new.patch.slab.size, 1)))
        assert moved.vector().sum() == pytest.approx((5 * new.k.value + height) * height)


@both
def test_a_matrix_may_fill_only_a_side_or_nothing(assembly):
    s = Square(assembly)
    v = ufl.TestFunction(s.patch.function_space())
    on_side = s.matrix(ufl.derivative(s.u[1] * v * s.ds["wall"], s.u))
    assert on_side.sum(0).ravel() == pytest.approx([0, 1])
    assert not s.matrix(ufl.derivative(s.k * v * s.dx, s.u)).any()


@pytest.mark.parametrize("measure", [ufl.ds, ufl.ds(1), ufl.dS, ufl.dx(1)], ids=str)
def test_a_measure_that_is_not_the_patchs_own_is_refused(measure):
    s = Square("simd")
    with pytest.raises(ValueError, match=r"use s\.geo\.dx"):
        s.scalar(s.x[0] * measure)
    with pytest.raises(ValueError, match=r"use s\.geo\.dx"):
        s.kernel(ufl.TestFunction(s.patch.function_space()) * measure)
