"""Reading sweeps and snapshots, and the figure of profiles that two demos draw."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, cast

from matplotlib import colormaps
from matplotlib.figure import Figure
from numpy.typing import NDArray

import fsi_nsch


def runs_of(sweep: fsi_nsch.Output) -> list[fsi_nsch.Result]:
    """The runs of a sweep, in the order of its table. Raises if one of them failed."""
    if sweep.summary["failed"]:
        raise fsi_nsch.RunError(f"not every case finished; see {sweep.folder / 'sweep.csv'}")
    folders = [sweep.folder / name for name in sweep.table("sweep")["folder"]]
    return [cast(fsi_nsch.Result, fsi_nsch.load(folder)) for folder in folders]


def label(run: fsi_nsch.Result) -> str:
    """The inflow and the wall of a run, for a title or a legend."""
    case = run.summary["case"]
    compliance = case["wall"]["compliance"]
    wall = f"χ = {compliance:g}" if compliance else "rigid"
    return f"Ca = {case['flow']['capillary']:g}, {wall}"


def at_time(table: Mapping[str, NDArray[Any]], time: float) -> dict[str, NDArray[Any]]:
    """The rows of the snapshot nearest to `time`."""
    nearest = table["t"][abs(table["t"] - time).argmin()]
    return {name: column[table["t"] == nearest] for name, column in table.items()}


def profiles(results: Iterable[fsi_nsch.Result], path: Path) -> None:
    """Save a column for each soft run: shapes, wall displacement and pressure, at four times."""
    runs = [run for run in results if run.summary["case"]["wall"]["compliance"]]
    figure = Figure(figsize=(4.2 * len(runs), 7.5), layout="constrained")
    grid = figure.subplots(3, len(runs), sharex="col", squeeze=False)
    for run, (shape, displacement, pressure) in zip(runs, grid.T, strict=True):
        tables = [run.table(name) for name in ("menisci", "wall", "axis")]
        for fraction in (0.1, 0.4, 0.7, 1.0):
            meniscus, wall, axis = (at_time(t, fraction * run.summary["time"]) for t in tables)
            style: dict[str, Any] = {
                "color": colormaps["viridis"](0.9 * fraction),
                "linewidth": 1.2,
            }
            shape.plot(meniscus["z"], meniscus["r"], label=f"t = {wall['t'][0]:.3g}", **style)
            shape.plot(wall["z"], wall["radius"], alpha=0.5, **style)
            displacement.plot(wall["z"], wall["u_r"], **style)
            pressure.plot(axis["z"], axis["p_m"], **style)
        shape.set(title=label(run), ylim=(0, None))
        shape.legend(fontsize=8, loc="lower right")
        pressure.set_xlabel("$z$")
    for axes, name in zip(
        grid[:, 0], ("$r$", "wall displacement $u_r$", "$p_m$ on the axis"), strict=True
    ):
        axes.set_ylabel(name)
    figure.savefig(path, dpi=130)
