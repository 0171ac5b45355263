"""Nothing is lost: kills, signals, full disks and locks, and resuming after each."""

import errno
import json
import os
import shutil
import signal
import time
from itertools import islice

from mpi4py import MPI

import numpy as np
import pytest
from common import ROOT, demo, small_case
from processes import command, finish, start

import fsi_nsch
from fsi_nsch import CaseError, RunError
from fsi_nsch.io import checkpoint
from fsi_nsch.transient.integrator import TimeIntegrator

KEYS = {"wall.compliance": 5e-3, "flow.capillary": 0.5, "tube.length": 5, "fluids.cahn": 0.06}
KEYS |= {"time.end": 4, "output.every": 3, "output.checkpoint_seconds": 0}
"""A soft case that passes to the adaptive mesh."""
SETTINGS = [word for key, value in KEYS.items() for word in ("--set", f"{key}={value}")]
CASE = small_case(**KEYS)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    result = fsi_nsch.run(CASE, tmp_path_factory.mktemp("whole"), quiet=True)
    assert result.summary["meshes"] > 1
    return result


def assert_same(found, whole, tolerance=1e-5):
    """The same rows, snapshots and summary as the run that was never stopped.

    They mostly agree to the bit. But where two runs round differently, stopped or not, factors in
    single precision let that grow to about 1e-6.
    """
    assert found.status == whole.status
    for table in ("series", "menisci", "wall", "axis"):
        for name, column in whole.table(table).items():
            scale = np.nanmax(abs(column), initial=1.0)
            assert found.table(table)[name] == pytest.approx(
                column, abs=tolerance * scale, nan_ok=True
            ), (table, name)
    assert found.times == pytest.approx(whole.times, rel=tolerance)
    assert [found.fields(t).n_points for t in found.times] == [
        whole.fields(t).n_points for t in whole.times
    ]
    assert (found.onset_time or 0) == pytest.approx(whole.onset_time or 0, rel=tolerance)
    assert found.summary["warnings"] == whole.summary["warnings"]


def stopped(monkeypatch, case, folder, steps, **options):
    """Run until a step is cut short, with no chance to write a checkpoint."""
    step = TimeIntegrator.step

    def cut(self, target):
        if self.stepper.steps == steps:
            raise SystemExit
        step(self, target)

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(TimeIntegrator, "step", cut)
        fsi_nsch.run(case, folder, quiet=True, **options)


def wait_for(process, folder, rows):
    series = folder / "series.csv"
    while not (series.exists() and len(series.read_bytes().splitlines()) > rows):
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.01)


@pytest.mark.parametrize("part", [0, 0.3, 0.9])
def test_a_resumed_run_takes_the_same_steps(whole, tmp_path, monkeypatch, part):
    stopped(monkeypatch, CASE, tmp_path, int(part * whole.summary["steps"]))
    with (tmp_path / "series.csv").open("a") as file:
        file.write("9.9,0.")  # A kill can cut a row short.
    assert_same(fsi_nsch.resume(tmp_path, quiet=True), whole)


def test_a_run_that_stopped_just_before_a_new_mesh_goes_on(whole, tmp_path, monkeypatch):
    def cut(self, interface):
        raise SystemExit

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(TimeIntegrator, "remesh", cut)
        fsi_nsch.run(CASE, tmp_path, quiet=True)
    assert_same(fsi_nsch.resume(tmp_path, quiet=True), whole)


def test_with_no_checkpoint_a_run_starts_again(run_small, tmp_path, monkeypatch):
    stopped(monkeypatch, small_case(), tmp_path / "cut", 4)
    assert not (tmp_path / "cut/checkpoint.npz").exists()
    with pytest.raises(CaseError, match="fsi-nsch resume"):
        run_small("cut")
    assert_same(fsi_nsch.resume(tmp_path / "cut", quiet=True), run_small())


@pytest.mark.parametrize(
    ("number", "code", "before", "after"),
    [(signal.SIGKILL, -9, 1, 2), (signal.SIGINT, 130, 1, 1), (signal.SIGTERM, None, 2, 1)],
)
def test_a_signal_loses_nothing_on_any_ranks(
    whole, case_file, tmp_path, number, code, before, after
):
    out, rarely = tmp_path / "out", ["--set", "output.checkpoint_seconds=1e6"]
    settings = SETTINGS + rarely * (number != signal.SIGKILL)
    process = start("run", case_file, "--out", out, "--quiet", *settings, ranks=before)
    wait_for(process, out, 0.6 * whole.summary["steps"])
    with pytest.raises(CaseError, match="another run is writing"):
        fsi_nsch.run(CASE, out, overwrite=True)
    with pytest.raises(CaseError, match="another run is writing"):
        fsi_nsch.resume(out)
    process.send_signal(number)
    done = finish(process)
    assert done.returncode == code or (code is None and done.returncode != 0)
    if number != signal.SIGKILL:
        assert "fsi-nsch resume" in done.stderr and "Traceback" not in done.stderr
        cut = fsi_nsch.load(out)
        assert cut.status == "interrupted"
        assert checkpoint.read_checkpoint(out)["progress"]["steps"] == len(cut.series["t"]) - 1
    done = command("resume", out, "--quiet", ranks=after)
    assert done.returncode == 0, done.stderr
    assert fsi_nsch.load(out).summary["resumed"][0] > 0
    assert_same(fsi_nsch.load(out), whole, 1e-3)


def test_a_finished_run_can_be_extended(run_small):
    first = run_small(flow__capillary=0.5, time__end=3, time__stop_at="onset")
    rows = first.series["t"]
    assert fsi_nsch.resume(first.folder).summary == first.summary
    with pytest.raises(CaseError, match="give an end time after that"):
        fsi_nsch.resume(first.folder, end=0.5)
    longer = fsi_nsch.resume(first.folder, end=2, quiet=True)
    direct = run_small("direct", flow__capillary=0.5, time__end=2)
    assert longer.status == "end" and longer.onset_time == first.onset_time
    assert (longer.series["t"][: len(rows)] == rows).all() and (
        np.diff(longer.series["t"]) > 0
    ).all()
    assert longer.series["z_tip"][-1] == pytest.approx(direct.series["z_tip"][-1], rel=1e-3)


def test_a_users_field_is_resumed_on_two_ranks_and_needs_its_script(tmp_path, monkeypatch):
    physics, cut = demo("surfactant")["physics"], tmp_path / "cut"
    case = small_case(output__checkpoint_seconds=0, time__end=0.3)
    whole = fsi_nsch.run(case, tmp_path / "whole", physics=physics, quiet=True)
    stopped(monkeypatch, case, cut, 6, physics=physics)
    with pytest.raises(CaseError, match="--physics"):
        fsi_nsch.resume(cut)
    with pytest.raises(CaseError, match="its parameters are"):
        fsi_nsch.resume(cut, physics=physics.with_parameters(depth=1))
    done = command("resume", cut, "--physics", ROOT / "demos/surfactant.py", ranks=2)
    assert done.returncode == 0, done.stderr
    assert_same(fsi_nsch.load(cut), whole, 1e-4)
    assert fsi_nsch.load(cut).fields()["psi"] == pytest.approx(whole.fields()["psi"], abs=1e-4)


def test_a_full_disk_is_named_and_leaves_the_last_checkpoint(run_small, tmp_path, monkeypatch):
    write, calls = checkpoint._write, []

    def until_full(pieces):
        yield from islice(pieces, 5)
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def filling(path, pieces):
        calls.append(path)
        write(path, until_full(pieces) if len(calls) > 4 else pieces)

    with monkeypatch.context() as patch, pytest.raises(RunError, match=r"No space left.*resume"):
        patch.setattr(checkpoint, "_write", filling)
        run_small("cut", output__checkpoint_seconds=0)
    assert checkpoint.read_checkpoint(tmp_path / "cut")["progress"]["steps"] == 3
    assert not list((tmp_path / "cut").glob(".*.part"))
    assert_same(fsi_nsch.resume(tmp_path / "cut", quiet=True), run_small())


def test_a_damaged_or_newer_checkpoint_is_refused_and_nothing_is_touched(run_small, monkeypatch):
    folder = run_small(time__end=0.01).folder
    path, before = folder / "checkpoint.npz", (folder / "series.csv").read_text()
    good = path.read_bytes()
    assert all(array.dtype != object for array in np.load(path, allow_pickle=False).values())
    path.write_bytes(good[: len(good) // 2])
    with pytest.raises(CaseError, match="is damaged"):
        fsi_nsch.resume(folder, end=1)
    with monkeypatch.context() as patch:
        patch.setattr(checkpoint, "CHECKPOINT_VERSION", 99)
        checkpoint.write_checkpoint(folder, {}, MPI.COMM_SELF)
    with pytest.raises(CaseError, match="has format 99"):
        fsi_nsch.resume(folder, end=1)
    assert (folder / "series.csv").read_text() == before
    path.write_bytes(good)
    (folder / "series.csv").write_text(before[:-50])
    with pytest.raises(CaseError, match="shorter than it was"):
        fsi_nsch.resume(folder, end=1)


@pytest.mark.parametrize(
    "name",
    [
        "format1-adaptive",
        "format1-following",
        pytest.param("format1-rubber", marks=pytest.mark.slow),
        "format2-slip",
        pytest.param("format2-roof", marks=pytest.mark.slow),
    ],
)
def test_what_a_release_stored_opens_and_goes_on(name, tmp_path):
    """Each archive is the folder of a short run, as a release wrote it. Never write one anew."""
    shutil.unpack_archive(ROOT / f"tests/data/stored/{name}.zip", tmp_path / "old")
    old, end = (
        fsi_nsch.load(tmp_path / "old"),
        2 * json.loads((tmp_path / "old/summary.json").read_text())["case"]["time"]["end"],
    )
    rows = old.series["z_tip"]
    assert old.fields(region="wall")["u"].any() and old.menisci[-1][0, 1] == rows[-1]
    longer = fsi_nsch.resume(old.folder, end=end, quiet=True).series
    case = fsi_nsch.load_case(old.summary["given"], {"time.end": end})
    fresh = fsi_nsch.run(case, tmp_path / "new", quiet=True).series
    assert (longer["z_tip"][: len(rows)] == rows).all()
    for column in ("z_tip", "z_cl", "r_cl"):
        assert longer[column][-1] == pytest.approx(fresh[column][-1], rel=1e-3)


@pytest.mark.slow
def test_a_hundred_kills_lose_nothing(whole, case_file, tmp_path):
    """Each process is killed at a random moment of its life, and the next one goes on."""
    random, kills, finished = np.random.default_rng(5), 0, 0
    while kills < 100:
        out = tmp_path / str(finished)
        while True:
            begun = (out / "summary.json").exists()
            words = ["resume", out] if begun else ["run", case_file, "--out", out, *SETTINGS]
            process = start(*words, "--quiet")
            time.sleep(random.uniform(0.3, 3.5) if kills < 100 else 0)
            if kills < 100:
                process.kill()
            done = finish(process)
            if done.returncode != -signal.SIGKILL:
                break
            kills += 1
        assert done.returncode == 0, done.stderr
        assert_same(fsi_nsch.load(out), whole)
        finished += 1
    print(f"\n{kills} kills in {finished} runs")
