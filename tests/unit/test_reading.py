"""Case files as people save them, physical units, and the commands that need no solver."""

import tomllib
from contextlib import suppress
from math import pi

import numpy as np
import pytest
from common import SEEDED, SMALL_TOML
from hypothesis import given, settings
from hypothesis import strategies as st
from processes import command

import fsi_nsch
from fsi_nsch import Case, CaseError, load_case
from fsi_nsch.case import examples
from fsi_nsch.case.units import PHYSICAL
from fsi_nsch.cli import main

CLEAN = "# θ and µ\n[flow]\ncapillary = 0.04\n[wetting]\nangle = 68\n[output]\ntimes = [1, 2.5]\n"
EXPERIMENT = tomllib.loads(examples.text("experiment"))


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("cases") / "case.toml"

    def read(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_case(path)

    return read


@SEEDED
@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    letters=st.sampled_from([str.lower, str.upper, str.title]),
    quote=st.sampled_from(["{}", '"{}"', "'{}'", "“{}”", '" {} "']),
    degrees=st.sampled_from(["", "°", " °", " deg"]),
    capillary=st.floats(1e-6, 10),
    angle=st.floats(1, 179),
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(
    read, encoding, line_end, letters, quote, degrees, capillary, angle
):
    lines = ["# 375 µm", letters("[flow]"), letters("capillary = ") + quote.format(capillary)]
    lines += [letters("[wetting]"), letters("angle = ") + quote.format(f"{angle}{degrees}")]
    clean = load_case({"flow": {"capillary": capillary}, "wetting": {"angle": angle}})
    assert read(line_end.join(lines).encode(encoding)) == clean


KEYS = [
    *PHYSICAL,
    *(
        f"{name}.{key}"
        for name, table in load_case(EXPERIMENT).model_dump().items()
        if isinstance(table, dict)
        for key in table
    ),
]
VALUES = st.recursive(
    st.floats()
    | st.integers()
    | st.booleans()
    | st.text(max_size=12)
    | st.sampled_from(["1 mm", "0 s", "-3 kPa", "1e999 m", "z", "1/0", "9^9^9", "r - t", "free"]),
    lambda inner: st.lists(inner, max_size=3),
    max_leaves=6,
)


@settings(SEEDED, max_examples=400)
@given(st.dictionaries(st.sampled_from(KEYS), VALUES, max_size=2), st.booleans())
def test_any_values_give_a_case_that_reads_back_or_a_message(keys, physical):
    try:
        case = load_case(EXPERIMENT if physical else tomllib.loads(SMALL_TOML), keys)
    except CaseError as error:
        assert any(table in str(error) for table in Case.model_fields)
    else:
        assert load_case(case.filled()).filled() == case.filled()


@SEEDED
@given(st.integers(0, len(CLEAN)), st.integers(0, 4), st.binary(max_size=4))
def test_a_damaged_file_gives_a_case_or_a_message(read, place, lost, noise):
    content = CLEAN.encode()
    with suppress(CaseError):
        assert read(content[:place] + noise + content[place + lost :]).flow.capillary >= 0


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("0.04", "0,04", r"flow\.capillary.*decimal comma.*line 3"),
        ("0.04", '"1,000"', r"decimal comma.*line 3"),
        ("2.5", "2,5", r"output\.times.*decimal comma.*line 7"),
        ("angle = 68", "angle = 68\nAngle = 70", r"wetting\.angle is given twice"),
        ("68", "68 %", r"wetting\.angle.*line 5"),
        ("# θ", "#" * 10**6, "larger than 1 MB"),
    ],
    ids=range(6),
)
def test_an_ambiguous_file_gets_the_line_and_the_cause(read, old, new, words):
    with pytest.raises(CaseError, match=words):
        read(CLEAN.replace(old, new))


@pytest.mark.parametrize("code", ["open({!r}, 'w')", "z.tofile({!r})", "[open][0]({!r}, 'w')"])
def test_a_formula_runs_no_code(tmp_path, code):
    with pytest.raises(CaseError, match=r"tube\.shape is not allowed"):
        load_case(EXPERIMENT, {"tube.shape": code.format(str(tmp_path / "made"))})
    assert not (tmp_path / "made").exists()


def test_physical_units_give_the_groups():
    keys = {"wall.youngs_modulus": "20 kPa", "wall.thickness": "75 µm", "flow.rate": "60 µL/min"}
    case = load_case(EXPERIMENT, keys | {"fluids.gravity": "9.81 m/s²"})
    assert case.flow.capillary == pytest.approx(1.4 * 1e-9 / (pi * 375e-6**2) / 0.065)
    assert case.fluids.ohnesorge == pytest.approx(1.4 / (1260 * 0.065 * 375e-6) ** 0.5)
    assert case.fluids.bond == pytest.approx(1260 * 9.81 * 375e-6**2 / 0.065)
    assert case.wall.compliance == pytest.approx(0.065 / (20e3 * 375e-6))
    assert (case.tube.length, case.wall.thickness) == pytest.approx((5 / 0.375, 0.2))
    assert case.end == pytest.approx(2 * 0.065 / (1.4 * 375e-6))


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("flow.capillary", 0.1, r"flow\.rate and flow\.capillary give the same thing twice"),
        ("flow.speed", "1 mm/s", "same thing twice"),
        ("fluids.ohnesorge", 1, "same thing twice"),
        ("tube.length", 15, "must be a number with a unit"),
        ("fluids.viscosity", "1.4 Pa", "wrong dimension"),
        ("tube.radius", "375 mikes", "no known unit"),
        ("wall.thickness", "75 um", r"needs wall\.youngs_modulus"),
    ],
)
def test_a_wrong_quantity_is_named(key, value, words):
    with pytest.raises(CaseError, match=words):
        load_case(EXPERIMENT, {key: value})


def test_a_physical_case_has_results_in_si_units(tmp_path):
    """One liquid, so the pressure is Hagen and Poiseuille's 8 η L Q/(π R⁴)."""
    keys = {"tube.interface": "1", "fluids.cahn": 0.1, "fluids.peclet": 10, "time.end": "0.1 s"}
    case = load_case(EXPERIMENT, keys | {"mesh.refinement": 2})
    result = fsi_nsch.run(case, tmp_path, quiet=True)
    rate, fluid = 100e-9 / 60, result.fields(si=True)
    exact = 8 * 1.4 * 5e-3 * rate / (pi * 375e-6**4)
    assert result.series["t_s"][-1] == pytest.approx(0.1)
    assert result.series["p_inlet_Pa"][-1] == pytest.approx(exact, rel=1e-3)
    assert fluid.bounds[3] == pytest.approx(5e-3)
    assert np.max(fluid["v"]) == pytest.approx(2 * rate / (pi * 375e-6**2), rel=1e-3)


def test_each_listed_example_is_written_once_and_passes_the_check(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    main(["example"])
    names = [line.split()[0] for line in capsys.readouterr().out.split("\n\n")[0].splitlines()]
    assert {"drainage", "imbibition", "pinch-off"} <= set(names)
    for name in names:
        main(["example", name])
        main(["check", f"{name}.toml"])
        assert "The case is valid" in capsys.readouterr().out
    for wrong in (name, "absent"):
        with pytest.raises(SystemExit, match="2"):
            main(["example", wrong])


def test_the_check_explains_a_case_without_the_solver(case_file):
    keys = ["--set", "fluids.peclet=5000"]
    done = command("check", case_file, *keys, env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert done.returncode == 0 and " dolfinx" not in done.stderr
    for words in ("Ca = 0.1", "interface width", "in the liquid", "unknowns", "GiB", "NOT met"):
        assert words in done.stdout
    assert "warning: fluids.cahn" in done.stdout
    huge = command("check", case_file, "--set", "mesh.kind=uniform", "--set", "fluids.cahn=2e-4")
    assert huge.returncode == 2 and "GiB" in huge.stderr
