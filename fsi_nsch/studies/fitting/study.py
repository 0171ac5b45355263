"""The study `fit`: its checks of the input, and its folder of results."""

from collections.abc import Mapping, Sequence
from math import floor, isfinite, log10
from pathlib import Path
from typing import Any

from mpi4py import MPI

import numpy as np

from fsi_nsch.arrays import Array
from fsi_nsch.case.measurement import Measurement, read_measurement
from fsi_nsch.diagnostics.columns import built_in_columns
from fsi_nsch.errors import CaseError, RunError
from fsi_nsch.io.folder import FINISHED, earlier_results, read_summary
from fsi_nsch.io.result import Output
from fsi_nsch.parallel import on_root
from fsi_nsch.studies.critical import require_rigid
from fsi_nsch.studies.fitting import doubts
from fsi_nsch.studies.fitting.figure import draw_fit
from fsi_nsch.studies.fitting.keys import Key, fit_keys, with_fixed_cahn
from fsi_nsch.studies.fitting.search import Estimate, Search, StartFailure
from fsi_nsch.studies.fitting.trials import Trial, Trials
from fsi_nsch.studies.record import recording
from fsi_nsch.studies.task import Task, added_columns

NOT_MEASURABLE = ("t", "dt", "mass_error")


def fit_study(
    task: Task,
    folder: Path,
    path: Path,
    names: Sequence[str],
    bounds: Mapping[str, Any],
    jobs: int | None,
    overwrite: bool,
    quiet: bool,
) -> Output:
    """Do `fsi_nsch.fit`, with a physics that has been checked."""
    task = with_fixed_cahn(task, names)
    comm, keys = MPI.COMM_WORLD, fit_keys(task, names, bounds)
    data = on_root(comm, lambda: _checked_data(path, task, len(keys), folder))
    if jobs is not None and jobs < 1:
        raise CaseError(f"jobs = {jobs} is not allowed; it must be at least 1")
    earlier = on_root(comm, lambda: read_summary(folder) or {})
    again = earlier.get("command") == "fit" and earlier.get("status") not in FINISHED

    with recording("fit", task, folder, overwrite or again, quiet, comm) as record:
        record.findings["data"] = {
            "file": path.name,
            "against": "Ca" if data.steady else "t",
            "unit": data.against.unit,
        }
        record.warn(data.warnings | dict(doubts.of_direction(data)))
        trials = Trials(task, keys, data, record, jobs, overwrite)

        def say(x: Array) -> None:
            pairs = zip(keys, trials.at(x).values, strict=True)
            record.say("Best so far: " + ", ".join(f"{k.name} = {k.shown(v)}" for k, v in pairs))

        try:
            estimate = Search(trials.predict, keys, data.columns, say).solve()
        except StartFailure:
            (first,) = trials.done.values()
            kind = RunError if first.summary["status"] == "failed" else CaseError
            raise kind(
                f"the run with the first values is of no use: {first.summary['message']}"
            ) from None
        best, errors = trials.at(estimate.x), doubts.standard_errors(keys, estimate)
        fitted = trials.task(best.values)
        record.case, record.physics = fitted.case, fitted.physics
        record.findings |= _findings(keys, data, best, estimate, errors)
        record.findings["runs"] = len(trials.done)
        record.table("fit_points", _points(data, best))
        record.picture("fit_points", lambda: draw_fit(data, best.curves))
        record.warn(dict(doubts.of_keys(keys, estimate)))
        record.warn(dict(doubts.of_residuals(data.columns, estimate)))
        record.warn(dict(doubts.of_run(data, best, estimate)))
        message = ", ".join(map(_statement, keys, best.values, errors))
        return record.summarise("finished", message + " (not converged)" * (not estimate.converged))


def _checked_data(path: Path, task: Task, count: int, folder: Path) -> Measurement:
    measurable = [name for name in built_in_columns(task.case) if name not in NOT_MEASURABLE]
    data = read_measurement(path, task.case, [*measurable, *added_columns(task.physics)])
    file, out = path.resolve(), folder.resolve()
    own = [out / "fit_points.csv", out / "fit_trials.csv", *earlier_results(out)]
    if file in own or file.is_relative_to(out / "runs"):
        raise CaseError(f"the results would replace the data file {path}; choose another folder")
    if data.steady:
        try:
            require_rigid(task.case, "this `fit`")
        except CaseError as error:
            raise CaseError(f"data against a speed need steady menisci, but {error}") from None
        if data.extremes[-1] > 0 and task.case.wetting.receding_angle == 0:
            raise CaseError(
                f"{path} has positive speeds, which mean that the liquid recedes, but with a "
                "receding angle of 0 it leaves a film at any speed. Give an advancing liquid "
                "negative speeds"
            )
    for column in data.columns:
        if column.errors is None and len(column.values) <= count:
            raise CaseError(
                f"{path} has too few points of {column.quantity.name}, {len(column.values)}: "
                f"without a column of errors, it needs more than the number of keys, {count}"
            )
    if (points := sum(len(column.values) for column in data.columns)) < count:
        raise CaseError(f"{path} has fewer points, {points}, than there are keys to fit, {count}")
    return data


def _findings(
    keys: Sequence[Key],
    data: Measurement,
    best: Trial,
    estimate: Estimate,
    errors: Sequence[float | None],
) -> dict[str, Any]:
    names = [key.name for key in keys]
    return {
        "values": {
            key.name: {"value": value, "error": error, "unit": key.unit, "start": key.start}
            for key, value, error in zip(keys, best.values, errors, strict=True)
        },
        "correlations": {
            name: {
                other: float(x) if isfinite(x) else None
                for other, x in zip(names, row, strict=True)
            }
            for name, row in zip(names, estimate.correlations, strict=True)
        },
        "columns": {
            column.quantity.name: {
                "points": len(column.values),
                "rms": float(np.sqrt(np.mean((column.values - curve.model) ** 2))),
                "unit": column.quantity.unit,
            }
            for column, curve in zip(data.columns, best.curves, strict=True)
        },
        "reduced_chi_square": estimate.chi_square,
        "converged": estimate.converged,
        "best_run": best.folder,
    }


def _points(data: Measurement, best: Trial) -> list[dict[str, Any]]:
    return [
        {
            "column": column.quantity.name,
            "line": int(column.lines[k]),
            "at": float(column.at[k]),
            "measured": float(column.values[k]),
            "error": None if column.errors is None else float(column.errors[k]),
            "fitted": float(curve.model[k]),
            "residual": float(column.values[k] - curve.model[k]),
            "reached": int(curve.reached[k]),
        }
        for column, curve in zip(data.columns, best.curves, strict=True)
        for k in range(len(column.at))
    ]


def _statement(key: Key, value: float, error: float | None) -> str:
    """The value, to the second digit of its error."""
    if not error:
        return f"{key.name} = {key.shown(value)} (no standard error)"
    digits = floor(log10(abs(value) or error)) - floor(log10(error)) + 2
    numbers = f"{value:#.{min(max(digits, 2), 8)}g} ± {error:#.2g}".replace(". ", " ")
    return f"{key.name} = {numbers.removesuffix('.')} {key.unit}".rstrip()
