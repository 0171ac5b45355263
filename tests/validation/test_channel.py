"""Rectangular channels against theory. The cases are those of `benchmarks/rectangular.py`."""

import runpy

import pytest
from common import ROOT

CASES = runpy.run_path(str(ROOT / "benchmarks" / "rectangular.py"))["CASES"]


@pytest.mark.parametrize(
    ("case", "tolerance"),
    [
        ("duct", 0.005),
        pytest.param("rest", 0.02, marks=pytest.mark.slow),
        pytest.param("roof", 0.05, marks=pytest.mark.slow),
        pytest.param("bubble", 0.02, marks=pytest.mark.slow),
    ],
)
def test_the_figures_are_those_of_theory(case, tolerance, tmp_path):
    for name, ours, expected in CASES[case](tmp_path):
        assert ours == pytest.approx(expected, rel=tolerance), name


@pytest.mark.slow
def test_below_45_degrees_the_liquid_keeps_rising_along_the_corners(tmp_path):
    for name, ours, least in CASES["corners"](tmp_path):
        assert ours > 1.1 * least, name


@pytest.mark.slow
def test_a_wide_channel_tends_to_a_planar_one(tmp_path):
    """The side walls' share of the drag falls in proportion to the width."""
    excess = {name: ours / planar - 1 for name, ours, planar in CASES["wide"](tmp_path)}
    errors = [excess[f"p_inlet, aspect {aspect}"] for aspect in (2, 4, 8)]
    assert abs(excess["L_cli/Ca_cl, aspect 8"]) < 0.01
    assert 0 < 4 * errors[2] < 2 * errors[1] < errors[0]
