"""What holds for any knots and any refinement."""

import numpy as np
import pytest
from common import SEEDED
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.interpolate import BSpline

from fsi_nsch.solvers.projection import Projection
from fsi_nsch.splines import SplineSpace
from fsi_nsch.splines.element import tabulate
from fsi_nsch.splines.hierarchy import HierarchicalSpace
from fsi_nsch.splines.slab import Slab

INSIDE = np.array([[0.2, 0.7], [0.9, 0.4]])


@st.composite
def axes(draw):
    degree = draw(st.integers(1, 4))
    sizes = draw(st.lists(st.sampled_from([0.1, 0.5, 1.0, 1.0, 3.0]), min_size=1, max_size=5))
    inner = [draw(st.integers(1, degree + 1)) for _ in sizes[1:]]
    return degree, np.cumsum([-1.0, *sizes]).repeat([degree + 1, *inner, degree + 1])


def by_cells(space, control):
    """Points inside each cell, and a spline's values there by extraction."""
    (dofs, extraction), boxes = space.cell_extraction(), space.cell_boxes()
    points = boxes[:, :1] + np.diff(boxes, axis=1) * INSIDE
    values = (extraction @ control)[dofs] @ tabulate(space.degrees, INSIDE).T
    return points.reshape(-1, 2), values.ravel()


@settings(SEEDED, max_examples=60)
@given(axes(), axes())
def test_extraction_gives_scipys_spline(first, second):
    space = SplineSpace(*zip(first, second, strict=True))
    control = np.sin(np.arange(space.size))
    points, values = by_cells(space, control)
    x, y = (
        BSpline.design_matrix(where, knots, degree).toarray()
        for where, (degree, knots) in zip(points.T, (first, second), strict=True)
    )
    exact = np.einsum("pi,pj,ji->p", x, y, control.reshape(space.shape[::-1]))
    assert values == pytest.approx(exact, abs=1e-8)
    assert space.lagrange_extraction()[1] @ np.ones(space.size) == pytest.approx(1)


@settings(SEEDED, max_examples=40)
@given(arrays(int, (16, 12), elements=st.integers(0, 2), fill=st.just(0)))
def test_any_hierarchy_is_a_partition_of_unity_within_its_finest_level(wanted):
    space = HierarchicalSpace(2, 2, wanted)
    control = np.sin(np.arange(space.size))
    points, values = by_cells(space, control)
    assert (space.levels >= wanted).all()
    assert space.refine(np.ones(space.size)) == pytest.approx(1)
    assert values == pytest.approx(space.finest.at(points) @ space.refine(control), abs=1e-10)
    fit = Projection(Slab(space))
    assert fit.control(fit.basis @ control[:, None])[:, 0] == pytest.approx(control, abs=1e-6)
