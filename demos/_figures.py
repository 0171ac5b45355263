"""Figures that several demos draw."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from numpy.typing import NDArray

import fsi_nsch
from fsi_nsch import plot


def cases_of(sweep: fsi_nsch.Output) -> list[fsi_nsch.Result]:
    """The runs of a sweep, in the order of its table. Raises if one of them failed."""
    if sweep.summary["failed"]:
        raise fsi_nsch.RunError(f"not every case finished; see {sweep.folder / 'sweep.csv'}")
    folders = [sweep.folder / name for name in sweep.table("sweep")["folder"]]
    return [fsi_nsch.Result(f, json.loads((f / "summary.json").read_text())) for f in folders]


def label(run: fsi_nsch.Result) -> str:
    case = run.summary["case"]
    compliance = case["wall"]["compliance"]
    wall = f"χ = {compliance:g}" if compliance else "rigid"
    return f"Ca = {case['flow']['capillary']:g}, {wall}"


def at_time(table: Mapping[str, NDArray[Any]], time: float) -> dict[str, NDArray[Any]]:
    """The rows of the snapshot nearest to `time`."""
    nearest = table["t"][abs(table["t"] - time).argmin()]
    return {name: column[table["t"] == nearest] for name, column in table.items()}


def profiles(runs: list[fsi_nsch.Result], path: Path) -> None:
    """A column for each run: meniscus and wall, wall displacement and p_m, at four times."""
    figure = Figure(figsize=(4.2 * len(runs), 7.5), layout="constrained")
    grid = figure.subplots(3, len(runs), sharex="col", squeeze=False)
    for run, (shape, displacement, pressure) in zip(runs, grid.T, strict=True):
        tables = [run.table(name) for name in ("menisci", "wall", "axis")]
        for part in (0.1, 0.4, 0.7, 1.0):
            meniscus, wall, axis = (at_time(t, part * run.summary["time"]) for t in tables)
            style: dict[str, Any] = {"color": colormaps["viridis"](0.9 * part), "linewidth": 1.2}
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


def compare(runs: list[fsi_nsch.Result], name: Path) -> None:
    """Print how the runs ended, and draw their profiles and histories."""
    for run in runs:
        arc, angle = run.series["L_arc"], run.series["theta_a"][-1]
        print(f"{label(run)}: {run.summary['message']}")
        print(f"  L_arc from {arc.min():.3f} to {arc.max():.3f}; θ_a = {angle:.1f}° at the end")
    soft = [run for run in runs if np.any(run.series["u_max"])]
    profiles(runs if len(runs) <= 4 else soft, name.with_name(f"{name.name}_profiles.png"))
    plot.histories({label(run): run for run in runs}, name.with_name(f"{name.name}_history.png"))
