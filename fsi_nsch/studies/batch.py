"""Many independent cases at once, each in its own folder. A failed one stops no other."""

import json
import logging
import os
import subprocess
import sys
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from mpi4py import MPI

from fsi_nsch.case import Case
from fsi_nsch.case.loading import read_tables
from fsi_nsch.errors import CaseError
from fsi_nsch.io.folder import FINISHED, STOPPED, read_summary
from fsi_nsch.parallel import on_root

log = logging.getLogger(__name__)


def pending(cases: Mapping[Path, Case], jobs: int | None, overwrite: bool) -> list[Path]:
    """The folders whose case is still to run. Refuses one that holds another case's results."""
    if jobs is not None and jobs < 1:
        raise CaseError(f"jobs = {jobs} is not allowed; it must be at least 1")

    def look() -> list[Path]:
        left = []
        for folder, case in cases.items():
            summary = None if overwrite else read_summary(folder)
            if summary is not None and summary.get("case") != case.filled():
                raise CaseError(
                    f"{folder} holds the results of a different case; choose another folder, or "
                    "pass --overwrite (overwrite=True in Python) to replace them"
                )
            if summary is None or summary.get("status") not in FINISHED:
                left.append(folder)
        return left

    return on_root(MPI.COMM_WORLD, look)


def run_batch(
    command: str, cases: Mapping[Path, Case], todo: list[Path], jobs: int | None, overwrite: bool
) -> dict[Path, dict[str, Any]]:
    """Do "run" or "critical" in the folders `todo`, and return the summaries of all `cases`.

    Under MPI each rank takes its share. Otherwise each case gets a process, `jobs` at a time.
    """
    comm = MPI.COMM_WORLD

    def do(folder: Path) -> str | None:
        stopped = not overwrite and (read_summary(folder) or {}).get("status") in STOPPED
        task = "resume" if stopped and command == "run" else command
        failure = (_here if comm.size > 1 else _in_process_of_its_own)(task, cases[folder], folder)
        log.info("%s: %s", folder.name, failure or (read_summary(folder) or {}).get("message"))
        return failure

    if comm.rank == 0:
        log.info("Running %d of %d cases", len(todo), len(cases))
    mine = todo[comm.rank :: comm.size]
    if comm.size > 1:
        outcomes = list(map(do, mine))
    else:
        pool = ThreadPoolExecutor(jobs or _cores())
        try:
            outcomes = list(pool.map(do, mine))
        finally:
            pool.shutdown(cancel_futures=True)
    failures = dict(
        pair for part in comm.allgather(list(zip(mine, outcomes, strict=True))) for pair in part
    )

    def summary(folder: Path) -> dict[str, Any]:
        stored = read_summary(folder) or {}
        failure = failures.get(folder)
        if failure is None or (stored.get("status") == "failed" and stored["message"] in failure):
            return stored
        # It ended before it could say so itself, and what is stored may be an earlier run's.
        return {"status": "failed", "message": failure}

    return on_root(comm, lambda: {folder: summary(folder) for folder in cases})


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def _here(command: str, case: Case, folder: Path) -> str | None:
    from fsi_nsch.studies.worker import work  # slow to import, and only needed under MPI

    return work(command, case, folder)


def _in_process_of_its_own(command: str, case: Case, folder: Path) -> str | None:
    # Under `mpiexec -n 1`, the child must not take itself for the rank that was launched.
    launcher = ("PMI_", "PMIX_", "HYDRA_", "OMPI_")
    environment = {name: v for name, v in os.environ.items() if not name.startswith(launcher)}
    done = subprocess.run(
        [sys.executable, "-m", "fsi_nsch.studies.worker", command, str(folder)],
        input=json.dumps(read_tables(case)),
        env=environment,
        capture_output=True,
        text=True,
        check=False,
    )
    if done.returncode == 0:
        return None
    lines = done.stderr.strip().splitlines()
    return (
        lines[-1]
        if lines and done.returncode > 0
        else f"its process ended with code {done.returncode}"
    )
