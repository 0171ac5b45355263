"""The stepping API: a script steps, looks, changes parameters and checkpoints."""

import gc
import json
import re
import shutil

import numpy as np
import pytest
from common import LIQUID, ROOT, small_case
from heat import heat
from petsc4py import PETSc
from processes import command
from steered import steer

import fsi_nsch
from fsi_nsch import CaseError, RunError, Simulation
from fsi_nsch.errors import StepFailure
from fsi_nsch.transient.integrator import TimeIntegrator

HEATED = heat().with_column("heat", lambda s: s.T * s.geo.dx)


def assert_same_series(one, other):
    assert one.series.keys() == other.series.keys()
    for name, column in one.series.items():
        np.testing.assert_array_equal(column, other.series[name], err_msg=name)


def test_stepping_and_looking_give_the_very_results_of_a_run(tmp_path):
    case = small_case(wall__compliance=5e-3, mesh__kind="adaptive", time__end=0.6)
    whole = fsi_nsch.run(case, tmp_path / "run", quiet=True)
    with Simulation(case, tmp_path / "stepped", quiet=True) as simulation:
        while not simulation.finished:
            row = simulation.step()
            assert simulation.probe("c", (0, row["z_tip"])) == pytest.approx(0, abs=0.01)
            simulation.probe("u", (1.1, 2), region="wall")
            for region in ("wall", "fluid"):
                grid = simulation.fields(region)
                grid["v"][:] = np.nan
            row.clear()
            simulation.checkpoint()
        last = simulation.fields()
        with pytest.raises(RunError, match="has finished: reached the end time"):
            simulation.step()
    stepped = fsi_nsch.load(tmp_path / "stepped")
    assert stepped.status == "end" and stepped.summary["meshes"] > 1
    assert_same_series(whole, stepped)
    saved = whole.fields()
    assert (last.points == saved.points).all() and (last.cells == saved.cells).all()
    assert all((last[name] == saved[name]).all() for name in saved.array_names)


def test_probes_and_a_changed_flow_rate_follow_poiseuille(tmp_path):
    case = fsi_nsch.load_case(LIQUID, {"flow.capillary": 0.1, "time.end": 40})
    with Simulation(case, tmp_path, quiet=True) as simulation:
        for capillary, until in ((0.1, 20), (0.3, 40)):
            simulation.set_parameters({"flow.capillary": capillary})
            assert simulation.advance(until)["t"] == simulation.time == until
            v = simulation.probe("v", [(0, 2), (0.5, 2.3), (1, 4)])
            assert v == pytest.approx(
                capillary * np.outer([2, 1.5, 0], [0, 1, 0]), abs=capillary / 200
            )
            assert simulation.row["p_inlet"] == pytest.approx(32 * capillary, rel=5e-3)
        assert simulation.result.summary["warnings"] == []
        for arguments, words in (
            (("v", (1.01, 2)), "r = 1.01, z = 2 lies outside the fluid"),
            (("T", (0, 2)), "no field 'T' to probe; it has v, p_m, c, mu"),
            (("v", (0, 1, 2)), r"pair \(r, z\)"),
            (("u", (1.1, 2), "wall"), "this tube has fluid"),
        ):
            with pytest.raises(CaseError, match=words):
                simulation.probe(*arguments)


def test_a_changed_parameter_survives_a_new_mesh_and_a_resume(tmp_path):
    case = small_case(mesh__kind="adaptive", time__end=2.5)
    changes = {"heating": 0.1, "flow.capillary": 0.15, "wetting.angle": 95.0}
    with Simulation(case, tmp_path / "whole", physics=HEATED, quiet=True) as simulation:
        simulation.advance(0.3)
        simulation.set_parameters({k: v for k, v in changes.items() if "." in k}, heating=0.1)
        simulation.checkpoint()
        meshes = simulation.result.summary["meshes"]
        for name in ("resumed", "reopened"):
            shutil.copytree(tmp_path / "whole", tmp_path / name)
        simulation.advance()
    whole = fsi_nsch.load(tmp_path / "whole")
    later = whole.series["t"] > 0.3
    assert whole.summary["meshes"] > meshes
    # The wall has the area 8π. The outflow takes away a few per cent of its heat.
    given = 0.1 * 8 * np.pi * (whole.series["t"] - 0.3) * later
    assert whole.series["heat"] == pytest.approx(given, rel=0.06)
    assert whole.series["Ca_inlet"][later] == pytest.approx(0.15)
    assert whole.series["mass_error"].max() < 1e-3
    assert whole.summary["parameter_changes"] == [{"time": 0.3, "values": changes}]

    assert_same_series(whole, fsi_nsch.resume(tmp_path / "resumed", physics=HEATED, quiet=True))
    physics = HEATED.with_parameters(heating=0.1)
    with Simulation.resume(tmp_path / "reopened", physics=physics, quiet=True) as simulation:
        assert simulation.row["t"] == 0.3 and simulation.parameters.items() >= changes.items()
        assert simulation.parameters["wetting.relaxation"] == 0.75  # That of the first angle.
        simulation.advance()
    assert_same_series(whole, simulation.result)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (
            {"flow.capillary": 0.2, "tube.length": 5},
            "tube.length cannot be changed.*flow.capillary",
        ),
        ({"flow.pressure": 1}, "flow.pressure cannot be changed"),
        ({"flow.capillary": 0.2, "wetting.angle": 200}, "wetting.angle"),
        ({"flow.capillary": "1 mm/s"}, "must be a finite number"),
    ],
)
def test_a_bad_change_changes_nothing(tmp_path, values, words):
    with Simulation(small_case(), tmp_path, quiet=True) as simulation:
        before = simulation.parameters
        with pytest.raises(CaseError, match=words):
            simulation.set_parameters(values)
        assert simulation.parameters == before and simulation.step()["Ca_inlet"] == 0.1


def test_an_unfinished_simulation_frees_its_folder_and_can_be_resumed(tmp_path):
    case = small_case(time__end=0.05)
    with pytest.raises(ZeroDivisionError), Simulation(case, tmp_path, quiet=True) as simulation:
        simulation.step()
        with pytest.raises(CaseError, match="another run is writing"):
            fsi_nsch.resume(tmp_path)
        simulation.row["t"] / 0
    assert fsi_nsch.load(tmp_path).status == "interrupted"
    with pytest.raises(RunError, match="closed"):
        simulation.step()
    forgotten = Simulation.resume(tmp_path, quiet=True)
    assert forgotten.time == simulation.time > 0
    forgotten.step()
    del forgotten
    gc.collect()
    assert fsi_nsch.load(tmp_path).status == "interrupted"
    assert fsi_nsch.resume(tmp_path, quiet=True).status == "end"


def test_every_rank_gets_the_serial_answer(tmp_path):
    serial = steer(tmp_path / "one")
    assert serial["meshes"] > 1 and serial["area"] == pytest.approx(4)
    done = command(ROOT / "tests/support/steered.py", tmp_path / "two", program="python", ranks=2)
    assert done.returncode == 0, done.stderr
    for found in json.loads(done.stdout):
        for name, value in serial.items():
            assert found[name] == pytest.approx(value, abs=1e-4), name


@pytest.mark.parametrize(
    ("error", "raised", "words"),
    [
        (PETSc.Error(77), RunError, "Error: .*77"),
        (MemoryError(), RunError, "not enough memory"),
        (StepFailure("no factors"), RunError, "no factors"),
        (KeyError("a bug"), KeyError, "a bug"),
    ],
)
@pytest.mark.parametrize("where", ["__init__", "step"])
def test_no_failure_leaves_the_status_at_running(
    tmp_path, monkeypatch, where, error, raised, words
):
    def fail(*_):
        raise error

    monkeypatch.setattr(TimeIntegrator, where, fail)
    for name, run in {"run": fsi_nsch.run, "steps": lambda *x: Simulation(*x).step()}.items():
        with pytest.raises(raised, match=words):
            run(small_case(), tmp_path / name)
        summary = fsi_nsch.load(tmp_path / name).summary
        assert summary["status"] == "failed" and re.search(words, summary["message"])
