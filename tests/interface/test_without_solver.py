"""Results load and report in a Python without DOLFINx and MPI, and computing says what it lacks."""

import subprocess
import sys

import pytest
from stored_studies import KINDS, unpack

SOLVER = ["dolfinx", "ufl", "basix", "ffcx", "petsc4py", "mpi4py"]
LACKS = "this Python lacks DOLFINx; install version 0.11"

READ = """
from pathlib import Path
from fsi_nsch import *
from fsi_nsch.cli import main

run = load("sweep/cases/flow.capillary=0.1")
assert run.series["t"][-1] == run.times[-1] == 0.01 and len(run.menisci[-1])
assert run.events == [] and "Simulation" not in dir()
assert run.fields()["c"].max() > 0.9
main(["report", str(run.folder), "--out", "run.html"])
for kind in sys.argv[1:]:
    assert load(kind).summary["command"] == kind
    report(kind, f"{kind}.html")
"""
COMPUTE = """
import fsi_nsch
from fsi_nsch import *

case = {"flow": {"capillary": 0.1}}
for call in [
    lambda: run(case, "out"),
    lambda: resume("out"),
    lambda: sweep(case, "out", vary={"flow.capillary": [1]}),
    lambda: critical(case, "out"),
    lambda: calibrate(case, "out", critical=0.1),
    lambda: fit(case, "out", data="data.csv", fit="wetting.angle"),
    lambda: converge(case, "out"),
    lambda: fsi_nsch.Simulation,
]:
    try:
        call()
    except ImportError as error:
        print(error)
"""


def without(modules, script, folder, *arguments):
    block = f"import sys; sys.modules.update(dict.fromkeys({modules}))\n"
    words = [sys.executable, "-c", block + script, *map(str, arguments)]
    return subprocess.run(words, cwd=folder, capture_output=True, text=True, timeout=300)


def test_runs_and_studies_load_and_report(tmp_path):
    done = without(SOLVER, READ, unpack(tmp_path), *KINDS)
    assert (done.returncode, done.stdout) == (0, "Wrote run.html\n"), done.stderr
    for name in ("run", *KINDS):
        page = (tmp_path / f"{name}.html").read_text()
        assert 'id="methods"' in page and "data:image/png" in page and "no animation" not in page


@pytest.mark.parametrize("modules", [SOLVER, ["petsc4py"]], ids=["all", "one"])
def test_every_function_that_computes_names_what_is_missing(tmp_path, modules):
    done = without(modules, COMPUTE, tmp_path)
    assert [LACKS in line for line in done.stdout.splitlines()] == [True] * 8, done.stderr
    assert not list(tmp_path.iterdir())


def test_the_command_fails_with_one_line(case_file, tmp_path):
    (tmp_path / "mine.py").write_text("import ufl")
    arguments = ["run", case_file, "--out", "out", "--physics", "mine.py"]
    done = without(SOLVER, "from fsi_nsch.cli import main; main()", tmp_path, *arguments)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1 and line.startswith(f"error: {LACKS}")


def test_with_the_solver_every_public_name_is_there():
    names = {}
    exec("from fsi_nsch import *", names)
    assert names["Simulation"].__module__ == "fsi_nsch.runs.stepping"
