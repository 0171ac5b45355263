"""Truncated hierarchical splines, on seeded random refinements."""

import numpy as np
import pytest

from fsi_nsch.solvers.projection import Projection
from fsi_nsch.splines import SplineSpace
from fsi_nsch.splines.element import tabulate
from fsi_nsch.splines.hierarchy import HierarchicalSpace
from fsi_nsch.splines.inverse import locate
from fsi_nsch.splines.slab import Slab


@pytest.fixture(params=[(2, 1, 0), (2, 2, 1), (2, 3, 2), (3, 2, 3)], ids=str)
def refined(request):
    degree, depth, seed = request.param
    rng = np.random.default_rng(seed)
    wanted = np.zeros((9 << depth, 6 << depth), dtype=int)
    for i, j in (rng.random((3, 2)) * wanted.shape).astype(int):
        wanted[i : i + 5, j : j + 4] = depth
    return HierarchicalSpace(degree, depth, wanted), wanted, rng


def test_the_basis_is_independent_not_negative_and_sums_to_one(refined):
    space = refined[0]
    basis = space.refine(np.eye(space.size))
    assert space.base.size < space.size < space.finest.size
    assert basis.min() >= 0 and abs(basis.sum(axis=1) - 1).max() < 1e-12
    assert np.linalg.matrix_rank(basis) == space.size
    assert space.refine(space.greville()) == pytest.approx(space.finest.greville())


def test_the_cells_tile_the_domain_and_neighbours_differ_by_one_level(refined):
    space, wanted, _ = refined
    assert np.diff(space.cell_boxes(), axis=1).prod(axis=2).sum() == wanted.size
    assert (space.levels >= wanted).all()
    assert max(abs(np.diff(space.levels, axis=k)).max() for k in (0, 1)) == 1


def test_extraction_gives_each_cell_the_smooth_spline_of_the_finest_level(refined):
    space, _, rng = refined
    control, local = rng.normal(size=space.size), rng.random((4, 2))
    dofs, extraction = space.cell_extraction()
    low, high = np.moveaxis(space.cell_boxes()[:, :, None], 1, 0)
    expected = space.finest.at((low + (high - low) * local).reshape(-1, 2)) @ space.refine(control)
    found = (extraction @ control)[dofs] @ tabulate(space.degrees, local).T
    assert found.ravel() == pytest.approx(expected, abs=1e-11)


def test_a_fit_finds_a_spline_again_and_the_base_is_contained(refined):
    space, _, rng = refined
    control, base = rng.normal(size=space.size), rng.normal(size=space.base.size)
    if space.degrees == (2, 2):
        fit = Projection(Slab(space))
        assert fit.control(fit.basis @ control[:, None])[:, 0] == pytest.approx(control, abs=1e-7)
    assert space.refine(space.from_base @ base) == pytest.approx(
        space.base.embedding(space.finest) @ base
    )


def test_points_are_located_in_a_bent_and_graded_patch():
    space = SplineSpace.uniform(2, [12, 30])
    x, y = (space.greville() / [12, 30]).T
    net = np.column_stack([x, np.expm1(4 * y) / 5 + x * x])
    wanted = np.random.default_rng(0).random((200, 2)) * [12, 30]
    assert locate(Slab(space), net, space.at(wanted) @ net)[0] == pytest.approx(wanted, abs=1e-6)
