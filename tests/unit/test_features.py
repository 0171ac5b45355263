"""No feature of a formula or of a list of points is lost between samples."""

import re
from math import pi, sqrt

import numpy as np
import pytest
from common import SEEDED, small_case
from hypothesis import given
from hypothesis import strategies as st

from fsi_nsch import CaseError
from fsi_nsch.case import formula
from fsi_nsch.case.curve import Curve
from fsi_nsch.case.intervals import Enclosure
from fsi_nsch.diagnostics.case_warnings import case_warnings
from fsi_nsch.problem.drive import Drive

FORMULAS = st.recursive(
    st.sampled_from(["t", "t", "(t - 1)", "(3*t)", "0.5", "2", "(-1.5)"]),
    lambda inner: (
        st.builds(
            "{}({})".format,
            st.sampled_from(["abs", "sqrt", "exp", "log", "sin", "cos", "tan", "tanh", "-"]),
            inner,
        )
        | st.builds("({} {} {})".format, inner, st.sampled_from("+-*/^"), inner)
        | st.builds("({})^{}".format, inner, st.sampled_from([0, 2, 3, -1, -2, 1.5]))
        | st.builds("{}({}, {})".format, st.sampled_from(["min", "max", "hypot"]), inner, inner)
    ),
    max_leaves=6,
)


@SEEDED
@given(FORMULAS)
def test_the_bounds_of_any_formula_contain_its_values_and_slopes(text):
    random = np.random.default_rng(0)
    low = random.uniform(-3, 3, 200)
    high = low + 10 ** random.uniform(-3, 0.7, 200)
    bounds = formula.enclose(text, t=Enclosure.coordinates(low[None], high[None])[0])
    t = np.linspace(low, high, 40)
    values = formula.evaluate(text, t=t)
    with np.errstate(all="ignore"):
        valid = ~np.asarray(bounds.undefined) & (abs(values) < 1e6).all(axis=0)
        slopes = np.diff(values, axis=0) / np.diff(t, axis=0)
        for found, bound, slack in ((values, bounds.values, 1e-9), (slopes, bounds.slopes, 1e-5)):
            slack = slack * (1 + abs(found) + abs(values).max(axis=0))
            assert not (valid & ((found < bound.low - slack) | (found > bound.high + slack))).any()


def test_the_bounds_of_a_curve_through_points_contain_it():
    curve = Curve(((0, 1), (1, 1), (1.01, 0.5), (1.02, 2), (3, 1)), "z")
    low = np.linspace(-0.5, 3.5, 57)
    bounds = curve.enclose(*Enclosure.coordinates(low[None], low[None] + 0.2)).values
    values = curve(np.linspace(low, low + 0.2, 20001))
    assert bounds.low == pytest.approx(values.min(axis=0), abs=1e-4)
    assert bounds.high == pytest.approx(values.max(axis=0), abs=1e-4)


def drive(waveform, end=500, **keys):
    return Drive(small_case(flow__waveform=waveform, flow__capillary=1, time__end=end, **keys))


def steps(drive, end):
    """The times of the longest steps that the drive allows."""
    times = [0.0]
    while (now := times[-1]) < end:
        target = min([end, *(t for t in drive.corners() if t > now * (1 + 1e-9))])
        times.append(min(now + drive.longest_step(now, target - now), target))
    return np.array(times)


PULSES = [
    ("exp(-((t - 137.77)/0.01)^2)", 0.01 * sqrt(pi)),
    ("max(0, 1 - abs(t - 333.331)/1e-5)", 1e-5),
    ("(tanh((t - 71.03)/1e-3) - tanh((t - 71.05)/1e-3))/2", 0.02),
    ("1/(1 + exp((7.31 - t)*1e3)) - 1/(1 + exp((7.35 - t)*1e3))", 0.04),
    ("sqrt(max(0, 1 - ((t - 41.1)/0.02)^2))", 0.01 * pi),
    ("-900*exp(-((t - 9.1)/1e-4)^2) - exp(-((t - 200.1)/0.09)^2)", -0.18 * sqrt(pi)),
    ([[100, 0], [100.001, 1], [100.002, 0]], 0.001),
    ([[100, 0], [100 + 1e-8, 1], [101, 1], [101 + 1e-8, 0]], 1),
]


@pytest.mark.parametrize(("waveform", "area"), PULSES, ids=range(len(PULSES)))
def test_the_integral_and_the_steps_find_a_brief_pulse(waveform, area):
    pump = drive(waveform)
    assert pump.capillary_integral(0, 500) == pytest.approx(area, rel=1e-6)
    t = steps(pump, 500)
    assert np.trapezoid([pump.capillary(x) for x in t], t) == pytest.approx(area, rel=5e-3)
    assert len(t) < 400


def test_the_integral_between_any_two_times():
    assert drive("sin(3*t)").capillary_integral(0.2, 77) == pytest.approx(
        (np.cos(0.6) - np.cos(231)) / 3, abs=1e-10
    )
    assert drive([[1, 2], [3, 0]]).capillary_integral(0.5, 2) == pytest.approx(2.5)
    assert Drive(small_case()).capillary_integral(1, 4) == pytest.approx(0.3)
    assert Drive(small_case(flow__waveform="t")).capillary_integral(0, 4) == pytest.approx(0.8)


def test_a_smooth_waveform_gets_the_steps_that_its_curvature_asks_for():
    """A parabola of curvature 2 leaves its chord by h²/4, which may be 0.4 % of its peak."""
    sizes = np.diff(steps(drive("t^2", end=1), 1))[:-1]
    assert (sizes <= sqrt(0.016)).all() and (sizes > 0.8 * sqrt(0.016)).all()


@pytest.mark.parametrize(
    ("key", "text", "words"),
    [
        ("tube__shape", "1 - 0.95*exp(-((z - 2.00077)/1e-5)^2)", r"reaches 0\.0\d+ at z = 2\.0007"),
        ("wall__shape", "1 + 20*max(0, 1 - abs(z - 1.2345)/1e-6)", r"wall\.shape reaches"),
        ("flow__waveform", "1e-3/(t - 0.33333)", r"reaches .* at t = 0\.3333"),
        ("flow__waveform", "tanh(sqrt(abs(t - 0.7003) - 1e-6))", r"not a finite .* t = 0\.700"),
        ("tube__interface", "log(hypot(r - 0.52, z - 2.01) - 1e-4)", r"not a finite .* z = 2\.0"),
    ],
    ids=range(5),
)
def test_a_value_out_of_range_between_samples_is_refused(key, text, words):
    with pytest.raises(CaseError, match=words):
        small_case(**{key: text})


@pytest.mark.parametrize(
    ("key", "text"),
    [
        ("tube.shape", "max(0.1, 1 - z/3)"),
        ("tube.shape", "1 - 0.9*exp(-(z - 2.0003)^2)"),
        ("tube.shape", "1 + sqrt(4*z - z^2)"),
        ("flow.waveform", "sin(t - 0.30001)/(t - 0.30001)"),
        ("tube.interface", "sqrt(r*r + (z - 2.1)*(z - 2.1)) - 0.5"),
    ],
)
def test_a_formula_at_the_edge_of_its_range_is_accepted(key, text):
    table, name = key.split(".")
    assert small_case(**{key: text}).filled()[table][name] == text


@pytest.mark.parametrize(
    "waveform",
    ["exp(-((t - 0.7001)/1e-11)^2)", "tanh(1e13*(t - 0.7001))", [[0.7001, 0], [0.7001 + 1e-12, 1]]],
    ids=range(3),
)
def test_a_change_that_is_briefer_than_the_smallest_step_is_warned_of(waveform):
    assert (
        "near t = 0.7001 faster" in case_warnings(small_case(flow__waveform=waveform))["waveform"]
    )


@pytest.mark.parametrize("waveform", ["sqrt(t)", "abs(sin(40*t))", "0", [[0.5, 0], [0.500001, 1]]])
def test_a_waveform_that_steps_can_follow_is_not(waveform):
    assert case_warnings(small_case(flow__waveform=waveform)) == {}


@pytest.mark.parametrize("key", ["tube.shape", "wall.shape"])
@pytest.mark.parametrize(
    "notch", ["1 - 0.5*exp(-((z - 2.017)/1e-4)^2)", [[2.0169, 1], [2.017, 0.5], [2.0171, 1]]]
)
def test_a_notch_between_the_samples_of_a_shape_is_warned_of(key, notch):
    warning = case_warnings(small_case(wall__compliance=0.01, **{key: notch}))["shape"]
    assert warning.startswith(f"{key} turns too sharply near z = 2.017")


@pytest.mark.parametrize(
    ("interface", "shape", "z"),
    [
        ("hypot(r - 0.31, z - 2.51) - 0.003", None, 2.51),
        ("min(z - 1, hypot(r - 0.31, z - 2.51) - 1e-6)", None, 2.51),
        ("min(z - 1, hypot(r - 0.3, z - 2.5) - 1e-4)", None, 2.5),
        ("min(z - 1, hypot(r, z - 1.5) - 0.05)", None, 1.5),
        ("min(z - 3.007, 3.0071 - z)", None, 3.007),
        ("min(z - 3, 3.1 - z)", None, 3.05),
        ("abs(hypot(r, z - 2) - 0.1037) - 1e-6", None, 2),
        ("max(z - 3, min(r - 0.99, 0.05 - abs(z - 1)))", None, 1),
        ("min(z - 1, hypot(r - 1.41, z - 3.01) - 0.002)", [[1, 1], [3, 1.5]], 3.01),
        ("min(z - 1, hypot(r - 1.41, z - 3.01) - 0.002)", "1 + z/6", 3.01),
    ],
)
def test_a_drop_plug_or_film_that_is_too_thin_is_warned_of(interface, shape, z):
    warning = case_warnings(small_case(tube__interface=interface, tube__shape=shape))["thin"]
    assert "too thin" in warning
    assert float(re.search(r"z = ([\d.]+)", warning)[1]) == pytest.approx(z, abs=0.11)


def test_a_thin_film_that_joins_the_bulk_is_warned_of():
    assert "too thin" in case_warnings(small_case(tube__interface="max(z - 3, r - 0.98)"))["thin"]


@pytest.mark.parametrize(
    ("interface", "shape"),
    [
        ("1", None),
        ("-1", None),
        ("min(z - 1, 1.24 - z)", None),
        ("hypot(r, z - 2.01) - 0.12", None),
        ("max(z - 3, r - 0.88)", None),
        ("max(z - 2, 0)", None),
        ("z - 2 - 0.3*cos(9*r)", "1 + z"),
        ("min(2 - z, 1.001 - r)", None),
        ("min(z - 1, hypot(r - 1.2, z - 3) - 0.1)", [[0, 1.5], [2, 1], [4, 1]]),
        ("max(2 - z, hypot(r, z - 2) - 1.01)", None),
    ],
)
def test_an_interface_that_can_be_resolved_is_not(interface, shape):
    assert case_warnings(small_case(tube__interface=interface, tube__shape=shape)) == {}


@pytest.mark.parametrize(
    ("interface", "fluid"), [("z - 5", "air"), ("hypot(r, z - 6) - 1", "liquid")]
)
def test_a_formula_that_gives_no_interface_says_which_fluid_fills_the_tube(interface, fluid):
    (warning,) = case_warnings(small_case(tube__interface=interface)).values()
    assert f"so {fluid} fills the tube" in warning and "metres" not in warning
