"""However a study or one of its workers ends, no summary stays at "running"."""

import json
import os
import signal
import sys
import time
from math import nan

import pytest
from petsc4py import PETSc
from processes import command, finish, start
from stored_studies import CASE, VARY

import fsi_nsch
from fsi_nsch import RunError
from fsi_nsch.io.folder import read_summary
from fsi_nsch.studies import critical, processes, worker
from fsi_nsch.studies.task import Task

LONG = ["--set", "time.end=50", "--set", "time.max_step=0.01", "--set", "output.every=0"]


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


@pytest.mark.parametrize(
    ("error", "raised", "status", "message"),
    [
        (PETSc.Error(55), RunError, "failed", "PETSc error: error code 55"),
        (MemoryError(), RunError, "failed", "the memory ran out"),
        (KeyError("k"), KeyError, "failed", "KeyError: 'k'"),
        (KeyboardInterrupt(), KeyboardInterrupt, "interrupted", "was stopped"),
    ],
)
def test_any_error_reaches_the_summary(tmp_path, monkeypatch, error, raised, status, message):
    monkeypatch.setattr(critical, "Branch", raising(error))
    with pytest.raises(raised):
        fsi_nsch.critical(CASE, tmp_path, quiet=True)
    found = read_summary(tmp_path)
    assert found["status"] == status and message in found["message"]
    assert sorted(path.name for path in tmp_path.iterdir()) == [".lock", "summary.json"]


def test_a_finding_that_json_cannot_hold_fails_the_study(tmp_path, monkeypatch):
    monkeypatch.setattr(critical, "find_fold", lambda *_: critical.Fold(nan, 1.0, None))
    monkeypatch.setattr(critical.Record, "picture", lambda *_: None)
    with pytest.raises(ValueError, match="JSON"):
        fsi_nsch.critical(CASE, tmp_path, quiet=True)
    assert read_summary(tmp_path)["status"] == "failed"


def test_an_error_in_one_case_of_a_rank_stops_no_other(tmp_path, monkeypatch):
    monkeypatch.setattr(worker.launch, "run_case", raising(ZeroDivisionError("in\ntwo lines")))
    assert worker.work("run", Task(None, None), tmp_path) == "ZeroDivisionError: in two lines"


MOCK_WORKER = """
import json, os, pathlib, sys
command, folder = sys.argv[1], pathlib.Path(sys.argv[2])
folder.mkdir(parents=True, exist_ok=True)
with (folder / "commands").open("a") as log:
    print(command, file=log)
case = {cases}[folder.name]
(folder / "summary.json").write_text(json.dumps({{"status": "running", "case": case}}))
os.kill(os.getpid(), 9) if folder.name.endswith("0.05") else sys.exit("Abort(59)")
"""


def test_a_worker_that_dies_is_marked_and_one_that_was_killed_is_resumed(tmp_path, monkeypatch):
    cases = {
        f"flow.capillary={value}": fsi_nsch.load_case(
            CASE, {"flow.capillary": value, "time.stop_at": "onset"}
        ).filled()
        for value in VARY["flow.capillary"]
    }
    monkeypatch.setattr(
        processes, "WORKER", [sys.executable, "-c", MOCK_WORKER.format(cases=cases)]
    )
    for _ in range(2):
        sweep = fsi_nsch.sweep(CASE, tmp_path, vary=VARY, quiet=True)
    killed, aborted = (tmp_path / "cases" / name for name in cases)
    assert sweep.summary["failed"] == 2
    assert "killed by signal 9" in sweep.table("sweep")["message"][0]
    assert (read_summary(killed)["status"], read_summary(aborted)["status"]) == ("failed",) * 2
    assert read_summary(aborted)["message"] == "Abort(59)"
    assert (killed / "commands").read_text().split() == ["run", "resume"]
    assert (aborted / "commands").read_text().split() == ["run", "run"]


def wait_for(path, process):
    while not (path.exists() and len(path.read_text().splitlines()) > 3):
        assert process.poll() is None, finish(process).stderr
        time.sleep(0.05)


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [1, 2])
def test_sigterm_stops_a_sweep_with_a_checkpoint(case_file, tmp_path, ranks):
    vary = ["--vary", "flow.capillary=0.05", *LONG]
    process = start("sweep", case_file, "--out", tmp_path, *vary, ranks=ranks)
    case = tmp_path / "cases" / "flow.capillary=0.05"
    wait_for(case / "series.csv", process)
    process.send_signal(signal.SIGTERM)
    assert finish(process).returncode != 0
    assert (read_summary(tmp_path)["status"], read_summary(case)["status"]) == ("interrupted",) * 2
    assert (case / "checkpoint.npz").exists()


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [1, 2])
def test_sigterm_stops_the_search_for_a_fold(case_file, tmp_path, ranks):
    process = start("critical", case_file, "--out", tmp_path, ranks=ranks)
    wait_for(tmp_path / "branch.csv", process)
    process.send_signal(signal.SIGTERM)
    assert finish(process).returncode != 0
    assert read_summary(tmp_path)["status"] == "interrupted"


ONE_RANK_FAILS = """
from mpi4py import MPI
from fsi_nsch.cli import main
from fsi_nsch.studies import critical

def fail(*_):
    raise MemoryError

if MPI.COMM_WORLD.rank == 1:
    critical.Branch = fail
main()
"""


@pytest.mark.slow
def test_an_error_on_one_rank_ends_all_and_is_recorded(case_file, tmp_path):
    words = ["-c", ONE_RANK_FAILS, "critical", case_file, "--out", tmp_path]
    assert command(*words, program="python", ranks=2).returncode != 0
    found = json.loads((tmp_path / "summary.json").read_text())
    assert (found["status"], found["message"]) == ("failed", "the memory ran out")


def test_a_run_outlives_the_reader_of_its_output(case_file, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    words = ["run", case_file, "--out", tmp_path, "--set", "time.end=0.002"]
    done = command(*words, stdout=writer, stderr=writer)
    os.close(writer)
    assert (done.returncode, read_summary(tmp_path)["status"]) == (0, "end")
