"""Running a case to its stop, and recording it."""

import logging
import shlex
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from mpi4py import MPI

from threadpoolctl import threadpool_limits

from fsi_nsch.case import Case
from fsi_nsch.case.si import in_si, when, with_si
from fsi_nsch.checkpointable import Saved
from fsi_nsch.diagnostics.bubbles import Bubbles
from fsi_nsch.diagnostics.case_warnings import case_warnings
from fsi_nsch.diagnostics.health_checks import result_warnings
from fsi_nsch.diagnostics.monitor import Monitor
from fsi_nsch.diagnostics.series import Series
from fsi_nsch.diagnostics.stop_conditions import StopConditions
from fsi_nsch.errors import RunError
from fsi_nsch.forms.physics import Physics
from fsi_nsch.io.checkpoint import write_checkpoint
from fsi_nsch.io.folder import UNFINISHED, append_rows, write_summary
from fsi_nsch.io.result import Result
from fsi_nsch.io.rollback import Ledger
from fsi_nsch.io.snapshots import Snapshots
from fsi_nsch.io.versions import versions
from fsi_nsch.meshes.stored import restored_mesh
from fsi_nsch.parallel import on_root
from fsi_nsch.problem.mesh_plan import MeshPlan
from fsi_nsch.problem.tube import TubeProblem
from fsi_nsch.runs.interrupt import Interrupts, stop
from fsi_nsch.runs.progress import Warnings, show_progress
from fsi_nsch.solvers.newton import COUNTS
from fsi_nsch.transient.integrator import TimeIntegrator

log = logging.getLogger(__name__)

Report = Callable[[Mapping[str, float]], None]


class Run:
    """A run in a folder that is locked for it, from the start or from the checkpoint `saved`.

    `heading` goes into every summary.
    """

    def __init__(
        self,
        case: Case,
        physics: Physics,
        folder: Path,
        comm: MPI.Intracomm,
        heading: Mapping[str, Any],
        saved: Saved | None = None,
    ) -> None:
        self._case, self._physics, self._folder, self._comm = case, physics, folder, comm
        self._heading, self._saved = heading, saved
        self._started = self._last_checkpoint = time.perf_counter()
        self._integrator: TimeIntegrator | None = None
        self._monitor: Monitor | None = None
        self._snapshots, self._bubbles = Snapshots(folder), Bubbles()
        self._warnings = Warnings(comm.rank == 0)
        self._ledger = Ledger(folder, saved["files"] if saved else {})
        self._progress: dict[str, Any] = dict.fromkeys(("onset_time", "film_thickness", "Ca_tip"))
        self._progress |= {"time": 0.0, "steps": 0}
        if saved is not None:
            self._progress, self._started = saved["progress"], self._started - saved["run_time"]
            self._snapshots.restore(saved["snapshots"])
            self._bubbles.restore(saved["bubbles"])
            self._warnings.restore(saved["warnings"])

    def execute(self, quiet: bool) -> Result:
        with (
            threadpool_limits(1),
            show_progress(self._case.end, quiet, self._comm.rank == 0) as report,
            Interrupts(self._comm) as interrupts,
        ):
            try:
                return Result(self._folder, self._summarise(*self._march(report, interrupts)))
            except (RunError, OSError) as error:
                raise self._failure(error) from error
            except (KeyboardInterrupt, SystemExit):
                self._interrupted()
                raise
            finally:
                if self._integrator is not None:
                    self._integrator.close()

    def _march(self, report: Report, interrupts: Interrupts) -> tuple[str, str]:
        """Returns the status and its message."""
        case, integrator = self._case, self._begin()
        stops = sorted({t for t in case.output.times if t < case.end} | {case.end})
        if self._saved is None:
            report(self._record(integrator, stops))
        interrupts.defer()
        while True:
            solution = integrator.solution
            ending = self._stop_conditions.reached(
                solution, self._series.onset_time, self._bubbles.first
            )
            if ending is not None:
                self._save(integrator)
            signal = interrupts.received()
            waited = self._comm.bcast(time.perf_counter() - self._last_checkpoint)
            if ending is not None or signal or waited >= case.output.checkpoint_seconds:
                self._checkpoint(integrator)
            if ending is not None and not signal:
                return ending
            if signal:
                stop(signal)
            integrator.step(next(t for t in stops if t > solution.time))
            report(self._record(integrator, stops))

    def _begin(self) -> TimeIntegrator:
        case, saved, comm = self._case, self._saved, self._comm
        self._warnings.add(case_warnings(case))
        self._summarise(UNFINISHED["status"], UNFINISHED["message"])
        on_root(comm, self._ledger.roll_back)
        on_root(comm, self._snapshots.write_lists)
        mesh = saved and restored_mesh(saved["simulation"]["mesh"], MeshPlan(case).sizes.shape)
        problem = TubeProblem(case, self._physics, comm, mesh or None)
        self._integrator = integrator = TimeIntegrator(problem, saved and saved["simulation"])
        self._series, self._stop_conditions = (
            Series(integrator),
            StopConditions(integrator.solution),
        )
        self._monitor = Monitor(integrator)
        if saved is not None:
            self._series.restore(saved["series"])
            self._stop_conditions.restore(saved["stop_conditions"])
            self._monitor.restore(saved["monitor"])
        return integrator

    def _record(self, integrator: TimeIntegrator, stops: list[float]) -> dict[str, float]:
        """Measure, write and judge the present state."""
        case, series, steps = self._case, self._series, integrator.stepper.steps
        row = series.measure()
        self._progress = {
            "onset_time": series.onset_time,
            "film_thickness": series.film_thickness,
            "Ca_tip": series.tip_speed,
            "time": float(row["t"]),
            "steps": steps,
            "rejected_steps": integrator.control.rejected,
            **{name: getattr(integrator.newton, name) for name in COUNTS},
            "meshes": integrator.meshes,
            "unknowns": integrator.most_unknowns,
        }
        self._append(
            "series", row | in_si(row, case) | series.added_columns() | integrator.solution.scalars
        )
        detached = len(self._bubbles.all)
        for bubble in self._bubbles.update(integrator.solution):
            self._append("bubbles", with_si(bubble, case))
        assert self._monitor is not None
        findings = self._monitor.observe(row)
        for table, entry in findings.rows:
            self._append(table, with_si(entry, case))
        self._warnings.add(findings.warnings)
        self._warnings.add(result_warnings(case, series.film_thickness, self._bubbles.all))
        due = steps == 0 or (case.output.every and steps % case.output.every == 0)
        if due or findings.snapshot or row["t"] in stops or len(self._bubbles.all) > detached:
            self._save(integrator)
        return row

    def _append(self, table: str, row: Mapping[str, float]) -> None:
        on_root(self._comm, partial(append_rows, self._folder / f"{table}.csv", row))

    def _save(self, integrator: TimeIntegrator) -> None:
        self._snapshots.write(integrator.solution)

    def _checkpoint(self, integrator: TimeIntegrator) -> None:
        state = {
            "simulation": integrator.state(),
            "series": self._series.state(),
            "stop_conditions": self._stop_conditions.state(),
            "monitor": self._monitor and self._monitor.state(),
            "bubbles": self._bubbles.state(),
            "snapshots": self._snapshots.state(),
            "warnings": self._warnings.state(),
            "progress": self._progress,
            "run_time": time.perf_counter() - self._started,
            "files": on_root(self._comm, self._ledger.mark),
        }
        write_checkpoint(self._folder, state, self._comm)
        self._summarise(UNFINISHED["status"], UNFINISHED["message"])
        self._last_checkpoint = time.perf_counter()

    def _failure(self, error: RunError | OSError) -> RunError:
        cause, advice = str(error), f"The output so far is in {self._folder}"
        if isinstance(error, OSError):
            cause = f"cannot write to {error.filename or self._folder}: {error.strerror or error}"
            advice = f"Nothing up to the last checkpoint is lost; go on with {self._command}"
        message = f"the run failed at {when(self._progress['time'], self._case, 6)}: {cause}"
        with suppress(OSError):
            self._summarise("failed", message)
            if self._integrator is not None and not isinstance(error, OSError):
                self._save(self._integrator)
        return RunError(f"{message}. {advice}")

    def _interrupted(self) -> None:
        """Ranks may be stopped at different places, so here they must not wait for each other."""
        message = f"the run was stopped at {when(self._progress['time'], self._case, 6)}"
        if self._comm.rank == 0:
            with suppress(OSError):
                write_summary(self._folder, self._summary("interrupted", message))
            log.warning("%s; go on with %s", message, self._command)
        if self._comm.size > 1:
            self._integrator = None

    @property
    def _command(self) -> str:
        physics = " --physics SCRIPT" if self._heading["physics"] else ""
        return f"`fsi-nsch resume {shlex.quote(str(self._folder))}{physics}`"

    def _summary(self, status: str, message: str) -> dict[str, Any]:
        found = self._progress | {"pinch_off_time": self._bubbles.first}
        return {
            "command": "run",
            "status": status,
            "message": message,
            **found,
            "bubbles": [with_si(bubble.summary(), self._case) for bubble in self._bubbles.all],
            **(self._monitor.summary() if self._monitor else {}),
            "si": in_si(found, self._case) or None,
            "warnings": self._warnings.texts(),
            "ranks": self._comm.size,
            "run_time": round(time.perf_counter() - self._started, 3),
            **self._heading,
            "versions": versions(),
        }

    def _summarise(self, status: str, message: str) -> dict[str, Any]:
        summary = self._summary(status, message)
        return on_root(self._comm, lambda: write_summary(self._folder, summary))
