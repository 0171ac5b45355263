"""Poisson and biharmonic problems, assembled through the solver's own spline layer."""

import json

import numpy as np
import pytest
import ufl
from dolfinx import fem
from harness import fitted_order
from scipy import sparse
from scipy.interpolate import BSpline

from fsi_nsch.fem.compiler import compile_form
from fsi_nsch.fem.kernel import Kernel
from fsi_nsch.fem.matrix import Sparsity
from fsi_nsch.fem.patch import Patch
from fsi_nsch.splines import SplineSpace
from fsi_nsch.splines.hierarchy import HierarchicalSpace
from fsi_nsch.splines.slab import Slab


def laplacian(u):
    return ufl.div(ufl.grad(u))


def unit_square(degrees, n, spacing=lambda x: x, repeat=1):
    inner = np.repeat(spacing(np.arange(1, n) / n), repeat)
    return SplineSpace(degrees, [[0] * (p + 1) + list(inner) + [1] * (p + 1) for p in degrees])


def solve(problem, space, bend=0.0):
    """The control values, and the error in L2 and in the problem's energy norm."""
    patch = Patch(Slab(space))
    corners = space.greville() / space.greville().max()
    patch.move(corners + bend * np.sin(np.pi * corners).prod(axis=1, keepdims=True))
    V, (dx, _) = patch.function_space(), patch.measures({}, 16)
    x, y = ufl.SpatialCoordinate(patch.mesh)
    exact = ufl.sin(ufl.pi * x) * ufl.sin(ufl.pi * y)
    if problem == "poisson":
        operator, load, layers = ufl.grad, -laplacian(exact), 1
    else:
        exact = exact**2
        operator, load, layers = laplacian, laplacian(laplacian(exact)), 2

    u, v = ufl.TrialFunction(V), ufl.TestFunction(V)
    form, blocks = (
        Kernel.of(patch, ufl.inner(operator(u), operator(v)) * dx, problem),
        Sparsity(patch),
    )
    matrix = sparse.csr_matrix((blocks.assemble(form).ravel(), (blocks.rows, blocks.columns)))
    right = Kernel.of(patch, load * v * dx, "load").vector().ravel()
    inner = np.pad(np.ones(np.subtract(space.finest.shape[::-1], 2 * layers)), layers).ravel()
    on_edge = space.refine(sparse.eye(space.size).tocsr())[inner == 0].getnnz(axis=0)
    free = np.flatnonzero(on_edge == 0)
    control = np.zeros(space.size)
    control[free] = sparse.linalg.spsolve(matrix[free][:, free], right[free])

    solution = fem.Function(V)
    patch.assign(solution, control)
    errors = solution - exact, operator(solution - exact)
    return control, [patch.assemble_scalar(compile_form(e**2 * dx, "error")) ** 0.5 for e in errors]


@pytest.mark.parametrize(
    ("problem", "energy"), [("poisson", "h1_seminorm_error"), ("biharmonic", "laplacian_l2_error")]
)
def test_solutions_match_tigar(reference, problem, energy):
    data = json.loads((reference / "tigar" / f"{problem}.json").read_text())
    for run in data["runs"]:
        control, errors = solve(problem, unit_square([2, 2], run["n"]))
        assert errors == pytest.approx([run["l2_error"], run[energy]], rel=1e-7)
        if run["n"] == 4:
            assert abs(control - data["control_values_n4"]).max() < 1e-12


def test_the_poisson_solution_matches_a_galerkin_method_in_scipy():
    """It needs no outside data: on a square, the matrices are products of one-dimensional ones."""
    space = unit_square([2, 2], 4, spacing=lambda x: (x + x * x) / 2)
    breaks, (nodes, weights) = space.axes[0].breaks, np.polynomial.legendre.leggauss(9)
    half = np.diff(breaks)[:, None] / 2
    x, w = (breaks[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()
    inner = BSpline(space.axes[0].knots, np.eye(6)[:, 1:-1], 2)
    mass, stiffness = (inner(x, order).T * w @ inner(x, order) for order in (0, 1))
    sine = inner(x).T @ (w * np.sin(np.pi * x))
    matrix = np.kron(mass, stiffness) + np.kron(stiffness, mass)
    expected = np.linalg.solve(matrix, 2 * np.pi**2 * np.kron(sine, sine)).reshape(4, 4)
    assert abs(solve("poisson", space)[0] - np.pad(expected, 1).ravel()).max() < 1e-12


@pytest.mark.parametrize(
    ("problem", "degrees", "options", "bend", "orders"),
    [
        ("poisson", [2, 2], {}, 0.1, [3, 2]),
        ("poisson", [2, 2], {"repeat": 2}, 0, [3, 2]),
        ("poisson", [3, 3], {"spacing": lambda x: (x + x * x) / 2}, 0, [4, 3]),
        ("poisson", [2, 1], {}, 0, [2, 1]),
        ("biharmonic", [2, 2], {}, 0.1, [2, 1]),
    ],
)
def test_convergence_orders(problem, degrees, options, bend, orders):
    cells = np.array([12, 24, 48])
    errors = [solve(problem, unit_square(degrees, n, **options), bend)[1] for n in cells]
    assert fitted_order(1 / cells, errors) == pytest.approx(orders, abs=0.15)


@pytest.mark.parametrize(("problem", "orders"), [("poisson", [3, 2]), ("biharmonic", [2, 1])])
def test_convergence_orders_on_refined_spaces(problem, orders):
    """A ring is two levels finer. The biharmonic problem converges only if the space is C¹."""
    cells, errors = np.array([16, 32, 64]), []
    for n in cells:
        x = (np.arange(4 * n) + 0.5) / (4 * n) - 0.5
        ring = abs(np.hypot(x, x[:, None]) - 0.2) < 0.02
        errors.append(solve(problem, HierarchicalSpace(2, 2, 2 * ring), 0.1)[1])
    assert (fitted_order(1 / cells, errors) > np.array(orders) - 0.2).all()
