"""What a run returns."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fsi_nsch.arrays import Array


@dataclass(frozen=True)
class Result:
    """A finished run. `summary` is the content of its `summary.json`."""

    folder: Path
    summary: dict[str, Any]

    @property
    def status(self) -> str:
        """Why the run stopped: "end", "onset" or "outlet"."""
        return self.summary["status"]

    @property
    def onset_time(self) -> float | None:
        """The first zero of θ_a, or None if the run did not reach one."""
        return self.summary["onset_time"]

    @property
    def series(self) -> dict[str, Array]:
        """The columns of `series.csv`."""
        return self.table("series")

    def table(self, name: str) -> dict[str, Array]:
        """The columns of "series", "menisci", "wall" or "axis"."""
        with (self.folder / f"{name}.csv").open(encoding="utf-8") as file:
            header = file.readline().strip().split(",")
            return dict(zip(header, np.loadtxt(file, delimiter=",", ndmin=2).T, strict=True))
