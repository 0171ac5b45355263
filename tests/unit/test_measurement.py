"""A data file gives the same measurement however it was saved, or a message with the line."""

from math import pi

import numpy as np
import pytest
from common import small_case

from fsi_nsch import CaseError, load_case
from fsi_nsch.case.measurement import read_measurement

# The model's units are 1 mm, 0.02 s and 0.05 m/s.
PHYSICAL = load_case(
    {
        "tube": {"radius": "1 mm"},
        "fluids": {"viscosity": "1 Pa s", "density": "1 g/mL", "surface_tension": "50 mN/m"},
        "flow": {"speed": "1 mm/s"},
    }
)
COLUMNS = ["z_tip", "z_cl", "theta_a", "Ca_cl", "Ca_inlet", "p_inlet", "mean_T"]
CLEAN = "t (s),z_tip (µm),theta_a (°)\n0.5,1250.5,60\n1,1500,55.5\n1.125,1750.25,52\n"
BODY = CLEAN.partition("\n")[2]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, case=PHYSICAL):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_measurement(path, case, COLUMNS)

    return read


def scaled(data, case=PHYSICAL):
    """The times or speeds and the values of each column, in the model's scales."""
    return {
        c.quantity.name: np.array([c.at, c.values])
        / [[data.against.factor(case)], [c.quantity.factor(case)]]
        for c in data.columns
    }


def assert_clean(data):
    found = scaled(data)
    assert list(found) == ["z_tip", "theta_a"] and not data.steady
    assert found["z_tip"] == pytest.approx(np.array([[25, 50, 56.25], [1.2505, 1.5, 1.75025]]))
    assert found["theta_a"][1] == pytest.approx([60, 55.5, 52])


SAVED = {
    "clean": CLEAN,
    "semicolons and decimal commas": EUROPEAN,
    "tabs and decimal commas": EUROPEAN.replace(";", "\t"),
    "quoted decimal commas": '"' + EUROPEAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "thousands": EUROPEAN.replace("1250", "1.250")
    .replace("1500", "1.500")
    .replace("1750", "1 750"),
    "spaces": "# " + CLEAN.replace(",", "   "),
    "title": "Run 3, 21.5 °C\nTime, angle\n\n" + CLEAN,
    "metadata": "sep=;\nTime;12:30\nSpeed;5\n;;\n" + EUROPEAN,
    "blank rows and comments": CLEAN.replace("\n", "\n\n,,\n# 1,2,3\n"),
    "empty columns": "," + CLEAN.replace("\n", ",,\n,"),
    "header twice": CLEAN.replace("1.125", CLEAN.partition("\n")[0] + "\n1.125"),
    "out of order": "\n".join(CLEAN.splitlines()[k] for k in (0, 3, 1, 2)),
    "units in the cells": CLEAN.replace("60", "60°").replace("0.5,", "0.5 s,", 1),
    "row of units": "t,z_tip,theta_a\ns,µm,°\n" + BODY,
    "unit on a second line": '"t\n(s)","z_tip\n(um)",theta_a\n' + BODY,
    "square brackets": "Time [s], Z_TIP [μm], Contact angle [deg]\n" + BODY,
    "slashes": "time/s,tip position / um,θ/º\n" + BODY,
    "suffixes": "t_s,z_tip_um,angle in degrees\n" + BODY,
    "other units": "time/ms,z_tip (mm),angle (rad)\n"
    + f"500,1.2505,{pi / 3}\n1e3,1.5,{pi * 55.5 / 180}\n1125,1.75025,{pi * 52 / 180}",
    "capitals": CLEAN.upper(),
    "mac line ends": CLEAN.replace("\n", "\r"),
    **{
        encoding: EUROPEAN.replace("\n", "\r\n").encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")
    },
}


@pytest.mark.parametrize("how", SAVED)
def test_every_way_of_saving_gives_the_same(read, how):
    data = read(SAVED[how])
    assert_clean(data)
    assert data.warnings == {}


def test_what_is_left_out_is_named(read):
    rows = [f"{line},20,ok" for line in BODY.splitlines()]
    header = "t (s),z_tip (um),angle,T (K),notes"
    data = read("\n".join([header, rows[0], "refilled", ",1400,57", *rows[1:], "Mean,1500,56"]))
    assert_clean(data)
    assert data.warnings["unused columns"].endswith('"T (K)", "notes"')
    assert data.warnings["skipped rows"].endswith(": 3, 4, 7")


def test_a_row_that_lacks_a_cell_is_named(read):
    assert read(CLEAN.replace("1500,", "")).warnings["short rows"].endswith("last ones: 3")


@pytest.mark.parametrize("gap", ["", "NaN", "#N/A", "–"])
def test_a_gap_costs_only_its_own_point(read, gap):
    tip, angle = read(CLEAN.replace("1500", gap)).columns
    assert (tip.at.tolist(), tip.lines.tolist(), len(angle.at)) == ([0.5, 1.125], [2, 4], 3)


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        ("z_tip_error", 50),
        ("error (mm)", 0.05),
        ("± ", 50),
        ("sd(z_tip) [um]", 50),
        ("SD (%)", 2.5),
    ],
)
def test_errors_take_the_unit_of_their_column(read, title, cell):
    tip, angle = read(f"t (s),z_tip (um),{title},angle\n1,2000,{cell},60").columns
    assert tip.errors == pytest.approx([50]) and angle.errors is None


@pytest.mark.parametrize(
    ("title", "cell"),
    [("Ca", 0.02), ("speed (mm/s)", 1), ("U_cl_m_per_s", 1e-3), ("Q [µL/min]", 60 * pi)],
)
def test_a_speed_or_a_flow_rate_stands_for_ca(read, title, cell):
    data = read(f"{title},angle\n{cell},50")
    assert data.steady and scaled(data)["theta_a"].ravel() == pytest.approx([0.02, 50])


def test_a_dimensionless_case_takes_the_models_scales(read):
    case = small_case()
    found = scaled(read("t,z_cl,mean_T\n2,3,4", case), case)
    assert {k: v.ravel().tolist() for k, v in found.items()} == {"z_cl": [2, 3], "mean_T": [2, 4]}
    with pytest.raises(CaseError, match=r'line 1: "t \(s\)" has a unit, but the case is dimension'):
        read(CLEAN, case)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("t (s);z_tip (um)\n1;1,250\n2;1,500", r'line 2: "1,250" .* ambiguous: .* 1.25 or 1250'),
        ("t (s);z_tip (um)\n0,5;980\n2;1.500", r'line 3: "1.500" .* ambiguous'),
        ('t (s),z_tip (um)\n0.5,"1,250"', "line 2: .* ambiguous"),
        (CLEAN.replace(".", ","), "line 2: the row has 5 cells.* decimal commas"),
        (CLEAN.replace("1500", "15OO"), r'line 3: "15OO" under "z_tip \(µm\)" is not a number'),
        (CLEAN.replace("1500", "1.5 mm"), "line 3: .* is not a number"),
        (CLEAN.replace("1500", "1e999"), "line 3: .* is not a number"),
        (CLEAN.replace("\n1,", "\n00:01,"), "line 3: .* is not a number"),
        (CLEAN.replace("\n1,", "\n-1,"), "line 3: .* is negative"),
        (CLEAN.replace("60", '"60'), "line 2: a quotation mark"),
        (CLEAN + "t (ms),z_tip (mm)\n2000,3", "line 5: a second table"),
        ("t (s) z_tip (mm) angle\n1 60", "line 2: .* write nan"),
        ("t (s)\t\ttip (mm)\n1\t\t2\n2\t3", "line 3: .* seems shifted"),
        ("t,z_tip (mm)\n1,2", 'line 1: "t" needs a unit'),
        ("t (s),z_tip (kg)\n1,2", "line 1: .* does not convert to m"),
        ("t (s),z_tip (Mm)\n1,2", "line 1: .* megametres"),
        ("t (s),angle (mm)\n1,2", "line 1: .* an angle is in"),
        ("title\nt (s),position (mm)\n1,2", "line 2: .* one of z_tip, z_cl"),
        ("frame,z_tip (mm)\n1,2", "line 1: a header must name a time or a speed"),
        ("t (s),tip (mm),z_tip (mm)\n1,2,3", "line 1: .* give the same thing"),
        ("t (s),angle,error\n1,60,1\n2,50,", 'line 3: "error" needs a number above 0'),
        ("t (s),angle\nnone,yet", "line 1: no measured value"),
        (BODY, "line 1: a header must name"),
        ("\n", "is empty"),
        (b"PK\x03\x04", "save it as CSV"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_line(read, content, cause):
    with pytest.raises(CaseError, match=cause):
        read(content)
