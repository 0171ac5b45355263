"""The speed of the contact line against the inflow, in a rigid tube at both angles.

Below Ca_cr the contact line keeps up with the inflow. Above it there is no steady state, and the
speed shown is the one at the onset of instability.
"""

from pathlib import Path

import _environment  # noqa: F401
import numpy as np
from _figures import cases_of
from _shared import main
from matplotlib.figure import Figure

import fsi_nsch

SPEEDS = {
    68: [0.003, 0.006, 0.012, 0.017, 0.022, 0.04, 0.1, 0.4],
    115: [0.01, 0.03, 0.1, 0.2, 0.3, 0.5, 1.0],
}
OHNESORGE = {68: 1.14, 115: 3.6}
PAPER = {68: 0.0138, 115: 0.35}


def demo(out: Path, overwrite: bool) -> None:
    figure = Figure(figsize=(6, 4.5), layout="constrained")
    axes = figure.subplots()
    for colour, (angle, speeds) in zip(("C0", "C1"), SPEEDS.items(), strict=True):
        case = {
            "fluids": {"ohnesorge": OHNESORGE[angle]},
            "flow": {"capillary": speeds[0]},
            "wetting": {"angle": angle},
            "tube": {"length": 8},
        }
        fold = fsi_nsch.critical(case, out / f"critical_{angle}", overwrite=overwrite, quiet=True)
        critical = fold.summary["critical_capillary"]
        print(f"{angle}°: Ca_cr = {critical:.4g}; the paper has {PAPER[angle]}")
        vary = {"flow.capillary": speeds}
        runs = cases_of(fsi_nsch.sweep(case, out / f"runs_{angle}", vary=vary, overwrite=overwrite))
        for speed, run in zip(speeds, runs, strict=True):
            time = run.onset_time or run.summary["time"]
            contact_line = np.interp(time, run.series["t"], run.series["Ca_cl"])
            axes.plot(
                speed, contact_line, "o", color=colour, mfc="white" if run.onset_time else colour
            )
            print(f"  Ca = {speed:g}: Ca_cl = {contact_line:.4g}")
        axes.axhline(critical, color=colour, label=f"{angle}°, our Ca$_{{cr}}$")
        axes.axhline(PAPER[angle], color=colour, linestyle=":", label=f"{angle}°, the paper's")
    axes.axline((0.01, 0.01), (0.1, 0.1), color="grey", linewidth=0.6)
    axes.set(xscale="log", yscale="log", xlabel="Ca", ylabel=r"Ca$_\mathrm{cl}$")
    axes.set_title("filled: steady; open: at onset", fontsize=10)
    axes.legend(fontsize=8, loc="lower right")
    figure.savefig(out / "contact_line_speed.png", dpi=150)


if __name__ == "__main__":
    main(demo, __file__, __doc__)
