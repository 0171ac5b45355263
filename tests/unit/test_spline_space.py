"""Extraction operators against the Cox-de Boor recursion, polynomial identities and tIGAr.

Only the comparison with tIGAr needs the folder of outside reference data.
"""

import doctest
import json
import sys

import numpy as np
import pytest
from scipy.interpolate import BSpline
from scipy.spatial import KDTree

from fsi_nsch.splines import SplineSpace
from fsi_nsch.splines.element import tabulate

TIGAR = [
    "a_quadratic_uniform_4x3",
    "b_quadratic_nonuniform_5x4",
    "c_quadratic_c0_line_4x4",
    "d_cubic_nonuniform_3x3",
]


def cox_de_boor(degree, knots, x):
    x = np.minimum(x, knots[-1] - 1e-15)[:, None]
    values = ((knots[:-1] <= x) & (x < knots[1:])).astype(float)
    for p in range(1, degree + 1):
        width = knots[p:] - knots[:-p]
        rise = np.divide(x - knots[:-p], width, out=np.zeros(values.shape), where=width > 0)
        values = (rise * values)[:, :-1] + ((1 - rise) * values)[:, 1:]
    return values


def tensor_basis(degrees, knots, points):
    fast, slow = (cox_de_boor(*along) for along in zip(degrees, knots, points.T, strict=True))
    return np.einsum("pj,pi->pji", slow, fast).reshape(len(points), -1)


def random_space(seed, jumps):
    rng = np.random.default_rng(seed)
    degrees = [int(p) for p in rng.integers(1, 6, 2)]
    knots = []
    for p in degrees:
        inner = np.sort(rng.choice(np.arange(1, 20) / 20, rng.integers(0, 6), replace=False))
        repeats = rng.integers(1, p + 1 + jumps, len(inner))
        knots.append(np.concatenate([np.zeros(p + 1), np.repeat(inner, repeats), np.ones(p + 1)]))
    return degrees, knots


@pytest.mark.parametrize("name", TIGAR)
def test_lagrange_extraction_matches_tigar(reference, name):
    data = json.loads((reference / "tigar" / f"extraction_{name}.json").read_text())
    expected = np.zeros(data["shape"])
    for row, column, value in data["triplets"]:
        expected[row, column] = value
    nodes, matrix = SplineSpace(data["degrees"], data["knots"]).lagrange_extraction()
    distance, rows = KDTree(nodes).query(data["nodes"])
    assert matrix.shape == expected.shape
    assert distance.max() < 1e-12
    assert abs(matrix.toarray()[rows] - expected).max() < 1e-12


@pytest.mark.parametrize("seed", range(20))
def test_lagrange_extraction_is_the_basis_at_the_nodes(seed):
    degrees, knots = random_space(seed, jumps=False)
    nodes, matrix = SplineSpace(degrees, knots).lagrange_extraction()
    counts = [(len(np.unique(k)) - 1) * p + 1 for p, k in zip(degrees, knots, strict=True)]
    assert len(nodes) == np.prod(counts)
    assert abs(matrix.toarray() - tensor_basis(degrees, knots, nodes)).max() < 1e-12


@pytest.mark.parametrize("seed", range(20))
def test_lagrange_elements_on_the_nodes_reproduce_scipys_basis(seed):
    """This checks the nodes too, and holds between them, also where the splines jump."""
    for degree, knots in zip(*random_space(seed, jumps=True), strict=True):
        nodes, matrix = SplineSpace([degree], [knots]).lagrange_extraction()
        breaks, repeats = np.unique(knots, return_counts=True)
        first = 0
        for low, high, repeat in zip(breaks[:-1], breaks[1:], repeats[1:], strict=True):
            rows = slice(first, first + degree + 1)
            assert nodes[rows, 0] == pytest.approx(np.linspace(low, high, degree + 1))
            polynomials = np.polyfit(np.linspace(0, 1, degree + 1), matrix[rows].toarray(), degree)
            expected = BSpline.design_matrix([0.63 * low + 0.37 * high], knots, degree).toarray()
            assert abs(np.polyval(polynomials, 0.37) - expected).max() < 1e-10
            first += degree + (repeat > degree)
        assert first == len(nodes)


@pytest.mark.parametrize("seed", range(20))
def test_lagrange_extraction_satisfies_marsdens_identity(seed):
    """(x - y)ᵖ = Σ (t[i+1] - y) ... (t[i+p] - y) B[i](x) for any y, in each direction."""
    degrees, knots = random_space(seed, jumps=True)
    nodes, matrix = SplineSpace(degrees, knots).lagrange_extraction()
    y = np.random.default_rng(seed).uniform(0, 1, 2)
    fast, slow = (
        [np.prod(t[i + 1 : i + p + 1] - at) for i in range(len(t) - p - 1)]
        for p, t, at in zip(degrees, knots, y, strict=True)
    )
    expected = ((nodes - y) ** degrees).prod(axis=1)
    assert abs(matrix @ np.outer(slow, fast).ravel() - expected).max() < 1e-11


def test_the_examples_in_the_docstrings():
    failed, tried = doctest.testmod(sys.modules[SplineSpace.__module__])
    assert tried and not failed


def test_a_node_on_a_jump_is_listed_once_for_each_side():
    nodes, matrix = SplineSpace([1], [[0, 0, 1, 2, 2, 3, 3]]).lagrange_extraction()
    assert nodes.ravel().tolist() == [0, 1, 2, 2, 3]
    assert abs(matrix.toarray() - np.eye(5)).max() < 1e-14


@pytest.mark.parametrize("seed", range(20))
def test_cell_extraction_gives_the_basis_in_every_cell(seed):
    degrees, knots = random_space(seed, jumps=True)
    space = SplineSpace(degrees, knots)
    dofs, extraction = space.cell_extraction()
    local = np.random.default_rng(seed).uniform(0.05, 0.95, (4, 2))
    x, y = (np.unique(k) for k in knots)
    for cell, (j, i) in enumerate(np.ndindex(len(y) - 1, len(x) - 1)):
        points = [x[i], y[j]] + local * [x[i + 1] - x[i], y[j + 1] - y[j]]
        expected = tensor_basis(degrees, knots, points)
        assert abs(tabulate(space.degrees, local) @ extraction[dofs[cell]] - expected).max() < 1e-10
        assert abs(space.at(points) - expected).max() < 1e-12


def test_uniform_cells_share_their_coefficients():
    space = SplineSpace.uniform(2, [5, 7])
    _, extraction = space.cell_extraction()
    assert extraction.shape == (space.size, space.size)
    first = SplineSpace.uniform(2, [5]).cell_extraction()[1][0].toarray().ravel()
    assert first.tolist() == [2, -1, 0, 0, 0, 0, 0]


@pytest.mark.parametrize(
    ("degrees", "knots", "cause"),
    [
        ([2], [[0, 0, 1, 1, 1]], "open knot vector"),
        ([1], [[0, 0, 0.7, 0.3, 1, 1]], "must not decrease"),
        ([1], [[0, 0, 0.5, 0.5, 0.5, 1, 1]], "at most 2"),
        ([1], [[0, 0, np.nan, 1, 1]], "finite"),
        ([0], [[0, 1]], "at least 1"),
        ([1, 1], [[0, 0, 1, 1]], "each direction"),
    ],
)
def test_a_bad_space_is_refused(degrees, knots, cause):
    with pytest.raises(ValueError, match=cause):
        SplineSpace(degrees, knots)
