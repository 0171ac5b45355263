"""Running a case from start to stop, and recording it."""

import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from mpi4py import MPI

from threadpoolctl import threadpool_limits

from fsi_nsch.bubbles import Bubbles
from fsi_nsch.case import Case
from fsi_nsch.errors import RunError
from fsi_nsch.forms.physics import Physics
from fsi_nsch.health import case_warnings, check_health, result_warnings
from fsi_nsch.measure import Series
from fsi_nsch.output.folder import append_rows, claim, write_summary
from fsi_nsch.output.progress import Warnings, show_progress
from fsi_nsch.output.snapshots import Snapshots
from fsi_nsch.output.versions import versions
from fsi_nsch.parallel import on_root
from fsi_nsch.result import Result
from fsi_nsch.solver.simulation import Simulation
from fsi_nsch.solver.tube import TubeProblem

OUTLET_MARGIN = 0.5
"""A run ends when the air is this many radii from the outlet."""


def run_case(
    case: Case,
    folder: Path,
    overwrite: bool,
    quiet: bool,
    comm: MPI.Intracomm,
    physics: Physics | None = None,
) -> Result:
    """Run `case` on the ranks of `comm`. Rank 0 writes the results."""
    problem = TubeProblem(case, physics or Physics())
    on_root(comm, lambda: claim(folder, overwrite))
    with threadpool_limits(1), show_progress(case.end, quiet, comm.rank == 0) as report:
        return _Run(problem, folder, comm).execute(report)


class _Run:
    def __init__(self, problem: TubeProblem, folder: Path, comm: MPI.Intracomm) -> None:
        self._problem, self._case, self._folder, self._comm = problem, problem.case, folder, comm
        self._started = time.perf_counter()
        self._snapshots = Snapshots(folder)
        self._warnings = Warnings(comm.rank == 0)
        self._bubbles = Bubbles()
        self._progress: dict[str, Any] = {
            "onset_time": None,
            "film_thickness": None,
            "Ca_tip": None,
            "time": 0.0,
            "steps": 0,
            "unknowns": int((~problem.numbering.fixed).sum()),
        }

    def execute(self, report: Callable[[Mapping[str, float]], None]) -> Result:
        simulation = None
        try:
            self._warnings.add(case_warnings(self._case))
            self._summarise("running", "the run has not ended, or was killed")
            simulation = Simulation(self._problem, self._comm)
            status, message = self._march(simulation, report)
            self._save(simulation)
            return Result(self._folder, self._summarise(status, message))
        except (RunError, OSError) as error:
            message = f"the run failed at t = {self._progress['time']:.6g}: {error}"
            with suppress(OSError):
                self._summarise("failed", message)
                if simulation is not None:
                    self._save(simulation)
            raise RunError(f"{message}. The output so far is in {self._folder}") from error
        except KeyboardInterrupt:
            # Ranks are interrupted at different places, so they must not wait for each other.
            if self._comm.rank == 0:
                write_summary(
                    self._folder, self._summary("interrupted", "the user stopped the run")
                )
            simulation = simulation if self._comm.size == 1 else None
            raise
        finally:
            if simulation is not None:
                simulation.close()

    def _march(
        self, simulation: Simulation, report: Callable[[Mapping[str, float]], None]
    ) -> tuple[str, str]:
        case, series = self._case, Series(simulation)
        stops = sorted({t for t in case.output.times if t < case.end} | {case.end})
        while True:
            detached = len(self._bubbles.all)
            row = self._record(simulation, series)
            report(row)
            self._warnings.add(check_health(simulation.solution, row))
            self._warnings.add(result_warnings(case, series.film_thickness, self._bubbles.all))
            steps, every = simulation.stepper.steps, case.output.every
            due = steps == 0 or (every and steps % every == 0) or row["t"] in stops
            if due or len(self._bubbles.all) > detached:
                self._save(simulation)
            ending = self._ending(simulation, series.onset_time)
            if ending is not None:
                return ending
            simulation.step(next(t for t in stops if t > row["t"]))

    def _record(self, simulation: Simulation, series: Series) -> dict[str, float]:
        row = series.measure()
        self._progress = {
            "onset_time": series.onset_time,
            "film_thickness": series.film_thickness,
            "Ca_tip": series.tip_speed,
            "time": float(row["t"]),
            "steps": simulation.stepper.steps,
            "rejected_steps": simulation.control.rejected,
            "factorisations": simulation.newton.factorisations,
            "residuals": simulation.newton.residuals,
            "meshes": simulation.meshes,
            "unknowns": simulation.most_unknowns,
        }
        on_root(self._comm, lambda: append_rows(self._folder / "series.csv", row))
        for bubble in self._bubbles.update(simulation.solution):
            on_root(self._comm, partial(append_rows, self._folder / "bubbles.csv", bubble))
        return row

    def _ending(self, simulation: Simulation, onset: float | None) -> tuple[str, str] | None:
        """The status and its message, if the run is over."""
        case, now = self._case, simulation.solution.time
        verdict = "no onset of instability" if onset is None else f"onset at t = {onset:.4g}"
        if onset is not None and case.time.stop_at == "onset":
            return "onset", f"stopped after the {verdict}"
        if self._bubbles.all:
            pinch_off = f"pinch-off at t = {self._bubbles.all[0].time:.4g}"
            if case.time.stop_at == "pinch-off":
                return "pinch-off", f"stopped after the {pinch_off}"
            verdict += f" and {pinch_off}"
        if now >= case.end:
            return "end", f"reached the end time {now:.6g}, with {verdict}"
        front = max(piece.points[:, 1].max() for piece in simulation.solution.interface.pieces)
        if front > case.tube.length - OUTLET_MARGIN * case.tube.radius:
            what = "a bubble" if simulation.solution.interface.bubbles else "the meniscus"
            return "outlet", f"{what} neared the outlet at t = {now:.6g}, with {verdict}"
        return None

    def _save(self, simulation: Simulation) -> None:
        on_root(self._comm, lambda: self._snapshots.write(simulation.solution))

    def _summary(self, status: str, message: str) -> dict[str, Any]:
        return {
            "command": "run",
            "status": status,
            "message": message,
            **self._progress,
            "pinch_off_time": next((bubble.time for bubble in self._bubbles.all), None),
            "bubbles": [bubble.summary() for bubble in self._bubbles.all],
            "warnings": self._warnings.texts(),
            "ranks": self._comm.size,
            "run_time": round(time.perf_counter() - self._started, 3),
            "case": self._case.filled(),
            "versions": versions(),
        }

    def _summarise(self, status: str, message: str) -> dict[str, Any]:
        summary = self._summary(status, message)
        return on_root(self._comm, lambda: write_summary(self._folder, summary))
