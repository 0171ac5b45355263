import csv
import shutil

import numpy as np
import pytest
from common import small_case
from folders import SCALES, edited
from hypothesis import example, given, settings
from hypothesis import strategies as st

import fsi_nsch
from fsi_nsch import CaseError, Output, Result
from fsi_nsch.io.folder import write_table
from fsi_nsch.io.result import load


@pytest.fixture(scope="module")
def soft(tmp_path_factory):
    case = small_case(wall__compliance=0.01, time__end=0.02, output__every=2)
    return fsi_nsch.run(case, tmp_path_factory.mktemp("soft"), quiet=True)


def test_a_run_loads_as_it_was_returned_and_a_study_as_an_output(soft, tmp_path):
    assert load(str(soft.folder)) == soft
    assert type(load(edited(soft.folder, tmp_path / "study", command="sweep"))) is Output


def test_times_menisci_and_fields_belong_together(soft):
    series, times = soft.series, soft.times
    assert len(times) > 2 and times[0] == 0 and times[-1] == 0.02
    for time, meniscus in zip(times, soft.menisci, strict=True):
        row = abs(series["t"] - time).argmin()
        ends = [[0, series["z_tip"][row]], [series["r_cl"][row], series["z_cl"][row]]]
        assert meniscus[[0, -1]] == pytest.approx(np.array(ends), abs=1e-9)
        # The time comes from the CSV file, so it is rounded.
        contour = soft.fields(series["t"][row]).contour([0], scalars="c")
        assert contour.bounds[1] == pytest.approx(series["r_cl"][row], abs=1e-4)
    assert (soft.fields()["v"] == soft.fields(0.02)["v"]).all()
    assert not soft.fields(0, "wall")["u"].any() and soft.fields(region="wall")["u"].any()


def test_fields_in_si(soft, tmp_path):
    result = load(edited(soft.folder, tmp_path / "si", {"scales": SCALES}))
    fluid = {"v": 375e-6 / 0.02, "p": 160, "p_m": 160, "mu": 160, "c": 1}
    for region, factors in {"fluid": fluid, "wall": {"u": 375e-6}}.items():
        plain, si = result.fields(region=region), result.fields(region=region, si=True)
        np.testing.assert_allclose(si.points, 375e-6 * plain.points)
        for name, factor in factors.items():
            np.testing.assert_allclose(si[name], factor * plain[name])


def test_fields_that_were_not_saved_are_refused(soft, tmp_path):
    before, after = soft.times[1:3]
    for arguments, cause in [
        ({"time": (before + after) / 2}, f"nearest to it: {before:.12g} and {after:.12g}"),
        ({"time": after * (1 + 1e-9)}, "no snapshot was saved"),
        ({"time": 5}, r"nearest to it: 0.02\. "),
        ({"time": np.nan}, "not allowed"),
        ({"time": "last"}, "not allowed"),
        ({"region": "air"}, '"fluid" or "wall"'),
        ({"si": True}, "dimensionless"),
    ]:
        with pytest.raises(CaseError, match=cause):
            soft.fields(**arguments)
    other = load(edited(soft.folder, tmp_path / "other", {"wall.compliance": 0}))
    with pytest.raises(CaseError, match="rigid"):
        other.fields(region="wall")
    shutil.rmtree(other.folder / "fields")
    with pytest.raises(CaseError, match="vtu is missing"):
        other.fields()


def test_a_killed_run_gives_what_is_whole(soft, tmp_path):
    folder = edited(soft.folder, tmp_path / "killed", status="running")
    (folder / "series.csv").write_text((folder / "series.csv").read_text()[:-3])
    with (folder / "menisci.csv").open("a") as file:
        file.write("0.03,0,1.1\n0.03,0.")
    result = load(folder)
    assert result.series["t"].tolist() == soft.series["t"][:-1].tolist()
    assert list(map(len, result.menisci)) == list(map(len, soft.menisci))

    (folder / "menisci.csv").unlink()
    assert [meniscus.shape for meniscus in result.menisci] == [(0, 2)] * len(soft.times)

    for name in ("series.csv", "fluid.pvd", "wall.pvd"):
        (folder / name).unlink()
    assert isinstance(result, Result) and result.status == "running"
    assert (result.series, len(result.times), result.menisci) == ({}, 0, [])
    with pytest.raises(CaseError, match="holds no snapshot"):
        result.fields()


def test_what_is_not_a_folder_of_results_is_refused(soft, tmp_path):
    for folder, cause in [
        (tmp_path / "absent", "does not exist"),
        (soft.folder / "series.csv", "is not a folder"),
        (tmp_path, "has no summary.json"),
        (edited(soft.folder, tmp_path / "new", format_version=2), "format_version 2.*upgrade"),
    ]:
        with pytest.raises(CaseError, match=cause):
            load(folder)
    for text, cause in [("", "empty or damaged"), ("{}", "not one of fsi-nsch")]:
        (tmp_path / "summary.json").write_text(text)
        with pytest.raises(CaseError, match=cause):
            load(tmp_path)
    (tmp_path / "ragged.csv").write_text("a,b\n1\n2,3\n")
    with pytest.raises(CaseError, match="rows differ in length"):
        Output(tmp_path, {}).table("ragged")


@settings(deadline=None)
@given(st.text("=+-@\t\r\n'\", a1é"))
@example("=1+1")
@example("'=1+1")
@example("-1")
@example("a\r=1")
def test_text_in_a_table_is_no_formula_and_comes_back(tmp_path_factory, text):
    folder = tmp_path_factory.getbasetemp()
    write_table(folder / "t.csv", [{text: text, "x": -1.5}, {text: "word", "x": None}])
    with (folder / "t.csv").open(newline="", encoding="utf-8") as file:
        header, first, _ = csv.reader(file)
    assert not any(cell.startswith(tuple("=+-@\t\r")) for cell in (header[0], first[0]))
    assert first[1] == "-1.5"
    table = Output(folder, {}).table("t")
    assert table[text].tolist() == [text, "word"]
    np.testing.assert_array_equal(table["x"], [-1.5, np.nan])
