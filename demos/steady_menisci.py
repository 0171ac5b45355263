"""Steady menisci in a rigid tube at 68°: against Ca, and with and without wall relaxation."""

from pathlib import Path

import _environment  # noqa: F401
import numpy as np
from _figures import at_time, cases_of
from _shared import main
from matplotlib.figure import Figure

import fsi_nsch

CASE = {"flow": {"capillary": 0.012}, "wetting": {"angle": 68, "relaxation": 0.75}}
STUDIES = {
    "Ca": {"flow.capillary": [0.003, 0.006, 0.012, 0.015, 0.0175]},
    "D_w": {"wetting.relaxation": [0.0, 0.75]},
}


def demo(out: Path, overwrite: bool) -> None:
    figure = Figure(figsize=(8, 5), layout="constrained")
    for axes, (name, vary) in zip(figure.subplots(1, 2), STUDIES.items(), strict=True):
        runs = cases_of(fsi_nsch.sweep(CASE, out / name, vary=vary, overwrite=overwrite))
        for run, value in zip(runs, *vary.values(), strict=True):
            shape = at_time(run.table("menisci"), run.summary["time"])
            r, z = shape["r"], shape["z"] - shape["z"][-1]
            axes.plot(np.r_[z[::-1], z], np.r_[-r[::-1], r], label=f"{name} = {value:g}")
            print(f"{name} = {value:g}: steady L_cli = {run.series['L_cli'][-1]:.3f}")
        axes.set(xlabel=r"$z - z_\mathrm{cl}$", ylabel="$r$", xlim=(-0.5, 1), aspect="equal")
        axes.legend(loc="center left", fontsize=8)
    figure.savefig(out / "menisci.png", dpi=150)


if __name__ == "__main__":
    main(demo, __file__, __doc__)
