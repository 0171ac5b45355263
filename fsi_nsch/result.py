"""What runs and studies return."""

import csv
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsi_nsch.arrays import Array


@dataclass(frozen=True)
class Output:
    """A folder of results. `summary` is the content of its `summary.json`."""

    folder: Path
    summary: dict[str, Any]

    def table(self, name: str) -> dict[str, NDArray[Any]]:
        """The columns of the file `name`.csv. In a column of numbers, an empty cell is NaN."""
        with (self.folder / f"{name}.csv").open(encoding="utf-8", newline="") as file:
            return {title: _column(cells) for title, *cells in zip(*csv.reader(file), strict=True)}


def _column(cells: list[str]) -> NDArray[Any]:
    try:
        return np.array([cell or "nan" for cell in cells], dtype=float)
    except ValueError:
        return np.array(cells)


class Result(Output):
    """A finished run."""

    @property
    def status(self) -> str:
        """Why the run stopped: "end", "onset", "pinch-off" or "outlet"."""
        return self.summary["status"]

    @property
    def onset_time(self) -> float | None:
        """The first zero of θ_a, or None if the run did not reach one."""
        return self.summary["onset_time"]

    @property
    def series(self) -> dict[str, Array]:
        """The columns of `series.csv`."""
        return self.table("series")


def load(folder):
    from fsi_nsch.output.folder import read_summary

    return Result(Path(folder), read_summary(Path(folder)))
