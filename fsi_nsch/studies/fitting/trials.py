"""The runs of a fit, and what each predicts for the measured points."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import inf
from typing import Any

import numpy as np
from scipy.interpolate import Akima1DInterpolator, CubicSpline, PchipInterpolator

from fsi_nsch.arrays import Array, Mask
from fsi_nsch.case.loading import load_case, read_tables
from fsi_nsch.case.measurement import Measurement
from fsi_nsch.case.units import is_physical
from fsi_nsch.errors import CaseError
from fsi_nsch.io.folder import FINISHED
from fsi_nsch.io.result import Output
from fsi_nsch.parallel import on_root
from fsi_nsch.studies.batch import Batch
from fsi_nsch.studies.fitting.keys import Key, applied
from fsi_nsch.studies.record import Record
from fsi_nsch.studies.task import PREFIX, Task, folder_name

SAMPLES = 4000
"""Along the steady branch. Between so many, linear interpolation adds no error of note."""


@dataclass(frozen=True)
class Curve:
    """What one run predicts for one measured column, in the units of the data file.

    Attributes
    ----------
    at, values
        The whole curve, for a plot.
    model
        Its values at the measured points. Beyond the curve's ends they are those at the ends,
        which keeps the misfit continuous while the search moves the ends.
    reached
        Which of the measured points lie on the curve.
    interpolation_error
        For each measured point, the difference from another interpolation, as an estimate.
    """

    at: Array
    values: Array
    model: Array
    reached: Mask
    interpolation_error: Array


@dataclass(frozen=True)
class Trial:
    """One set of values. It has no `curves` if it failed, and `summary["message"]` says why."""

    values: tuple[float, ...]
    summary: dict[str, Any]
    folder: str = ""
    curves: list[Curve] = field(default_factory=list)


class Trials:
    """Computes each set of values once, in a folder of its own under `runs/`."""

    def __init__(
        self,
        task: Task,
        keys: Sequence[Key],
        data: Measurement,
        record: Record,
        jobs: int | None,
        overwrite: bool,
    ) -> None:
        self._task, self._keys, self._data, self._record = task, keys, data, record
        self._jobs, self._overwrite = jobs, overwrite
        self.done: dict[tuple[float, ...], Trial] = {}

    def at(self, x: Array) -> Trial:
        """The trial at these coordinates, which `predict` has been given before."""
        return self.done[self._values(x)]

    def predict(self, points: Sequence[Array]) -> list[Array | None]:
        """For each point of the search, the model at all measured points, or None if it failed."""
        tasks, folders = {}, {}
        for values in dict.fromkeys(map(self._values, points)):
            if values in self.done:
                continue
            named = {key.name: key.given(x) for key, x in zip(self._keys, values, strict=True)}
            folder = self._record.folder / "runs" / folder_name(named)
            try:
                tasks[folder], folders[folder] = self.task(values), values
            except CaseError as error:
                self.done[values] = Trial(values, {"status": "refused", "message": str(error)})
        if tasks:
            command = "critical" if self._data.steady else "run"
            batch = Batch(command, tasks, self._jobs, self._overwrite)
            self._record.warn(batch.warnings)
            outputs = [Output(*outcome) for outcome in batch.run().items()]
            self.done |= on_root(
                self._record.comm,
                lambda: {
                    folders[x.folder]: self._trial(folders[x.folder], tasks[x.folder], x)
                    for x in outputs
                },
            )
            self._record.table("fit_trials", list(map(self._row, self.done.values())))
        found = [self.at(x).curves for x in points]
        return [np.concatenate([c.model for c in curves]) if curves else None for curves in found]

    def task(self, values: Sequence[float]) -> Task:
        """The case with these values. A run in time ends with the data, and saves few fields."""
        task = applied(self._task, self._keys, values)
        if self._data.steady:
            return task
        case, last = task.case, max(column.at[-1] for column in self._data.columns)
        end: float | str = float(last / self._data.against.factor(case))
        if case.scales and is_physical(read_tables(case)):
            end = f"{float(end) * case.scales.time:.12g} s"
        keys: dict[str, Any] = {"time.end": end, "time.stop_at": "end"}
        if "every" not in case.output.model_fields_set:
            keys["output.every"] = 0
        return Task(load_case(case, keys), task.physics)

    def _values(self, x: Array) -> tuple[float, ...]:
        return tuple(key.value(float(each)) for key, each in zip(self._keys, x, strict=True))

    def _trial(self, values: tuple[float, ...], task: Task, output: Output) -> Trial:
        data, summary, folder = self._data, output.summary, f"runs/{output.folder.name}"
        if summary["status"] not in FINISHED:
            return Trial(values, summary, folder)
        table = _stable_branch(output) if data.steady else output.table("series")
        at = table["Ca" if data.steady else "t"] * data.against.factor(task.case)
        curves = []
        for column in data.columns:
            name = column.quantity.name
            found = table.get(name, np.full(len(at), np.nan)) * column.quantity.factor(task.case)
            if np.isfinite(found).sum() < 2:
                return Trial(values, summary | {"message": f"it has no values of {name}"}, folder)
            curves.append(_curve(at, found, column.at))
        return Trial(values, summary, folder, curves)

    def _row(self, trial: Trial) -> dict[str, Any]:
        names = [key.name if key.of_case else PREFIX + key.name for key in self._keys]
        row: dict[str, Any] = dict(zip(names, trial.values, strict=True))
        for k, column in enumerate(self._data.columns):
            misses = column.values - trial.curves[k].model if trial.curves else None
            rms = None if misses is None else float(np.sqrt(np.mean(misses**2)))
            row[f"rms_{column.quantity.name}"] = rms
        summary = trial.summary
        return row | {
            "status": summary["status"],
            "folder": trial.folder,
            "message": summary["message"],
        }


def _curve(at: Array, values: Array, wanted: Array) -> Curve:
    """Interpolate by the modified Akima method, which does not ring at a sudden start or a jump."""
    known = np.isfinite(values)
    x, y = at[known], values[known]
    inside, spline = np.clip(wanted, x[0], x[-1]), Akima1DInterpolator(x, y, method="makima")
    model = spline(inside)
    reached = (abs(inside - wanted) <= 1e-9 * x[-1]) & (np.interp(wanted, at, known) == 1)
    dense = np.union1d(x, np.linspace(x[0], x[-1], 400))
    return Curve(dense, spline(dense), model, reached, abs(PchipInterpolator(x, y)(inside) - model))


def _stable_branch(output: Output) -> dict[str, Array]:
    """The branch from rest to its fold, sampled finely along its arc, on which it is smooth."""
    table = output.table("branch")
    steps = [np.diff(table[name]) / (np.ptp(table[name]) or inf) for name in ("Ca", "L_cli")]
    arc = np.concatenate([[0], np.cumsum(np.hypot(*steps))])
    fine = np.linspace(0, arc[-1], SAMPLES)
    columns = {name: CubicSpline(arc, values)(fine) for name, values in table.items()}
    falling = np.flatnonzero(np.diff(columns["Ca"]) <= 0)
    end = falling[0] + 1 if len(falling) else SAMPLES
    return {name: values[:end] for name, values in columns.items()}
