"""The speed limit of a contact line

How fast can a liquid recede from a rigid tube before it leaves a film?

`critical` finds the critical capillary number Ca_cr, the largest inflow with a steady meniscus,
for a wetting liquid (68°) and a non-wetting one (115°). A sweep of runs in time then measures the
contact line's speed Ca_cl on either side of it: in the steady state, or else at the onset of
instability.

Below Ca_cr the meniscus keeps its shape, so the conservation of volume requires Ca_cl = Ca. Above
it the contact line falls behind. An independent solver of the same equations puts Ca_cr between
0.019 and 0.020 at 68°, and between 0.24 and 0.25 at 115°. Bhopalam, Juanes and Gomez (2026) report
0.0138 and 0.35; the manual's page on validation discusses the difference.
"""

from pathlib import Path

import _environment  # noqa: F401
import numpy as np
from _figures import runs_of
from _shared import Row, is_root, main, show
from matplotlib.figure import Figure

import fsi_nsch

SPEEDS = {68: [0.004, 0.012, 0.04, 0.1], 115: [0.03, 0.1, 0.5, 1.0]}
MORE_SPEEDS = {68: [0.003, 0.006, 0.017, 0.022, 0.4], 115: [0.01, 0.2, 0.3]}
OHNESORGE = {68: 1.14, 115: 3.6}
INDEPENDENT = {68: "0.019 to 0.020", 115: "0.24 to 0.25"}
PAPER = {68: 0.0138, 115: 0.35}


def demo(out: Path, overwrite: bool, full: bool = False) -> None:
    figure = Figure(figsize=(6, 4.5), layout="constrained")
    axes = figure.subplots()
    rows: list[Row] = []
    for angle, colour in ((68, "C0"), (115, "C1")):
        speeds = sorted(SPEEDS[angle] + (MORE_SPEEDS[angle] if full else []))
        case = {
            "tube": {"length": 8},
            "fluids": {"ohnesorge": OHNESORGE[angle]},
            "flow": {"capillary": speeds[0]},
            "wetting": {"angle": angle},
        }
        fold = fsi_nsch.critical(case, out / f"critical_{angle}", overwrite=overwrite, quiet=True)
        critical = fold.summary["critical_capillary"]
        rows.append((f"Ca_cr, {angle}°", critical, f"{INDEPENDENT[angle]} (independent solver)"))
        axes.axvline(critical, color=colour, label=f"{angle}°, Ca$_{{cr}}$")
        axes.axvline(PAPER[angle], color=colour, linestyle=":", label=f"{angle}°, the paper's")

        vary = {"flow.capillary": speeds}
        sweep = fsi_nsch.sweep(case, out / f"runs_{angle}", vary=vary, overwrite=overwrite)
        for speed, run in zip(speeds, runs_of(sweep), strict=True):
            time = run.onset_time or run.summary["time"]
            found = np.interp(time, run.series["t"], run.series["Ca_cl"])
            expected = f"{speed:g} (steady)" if speed < critical else f"below {speed:g}"
            rows.append((f"Ca_cl, {angle}°, Ca = {speed:g}", found, expected))
            axes.plot(speed, found, "o", color=colour, mfc="white" if run.onset_time else colour)
    if not is_root():
        return
    show(*rows)
    axes.axline((0.01, 0.01), (0.1, 0.1), color="grey", linewidth=0.6)
    axes.set(xscale="log", yscale="log", xlabel="Ca", ylabel=r"Ca$_\mathrm{cl}$")
    axes.set_title("filled: steady; open: at the onset of instability", fontsize=10)
    axes.legend(fontsize=8, loc="lower right")
    figure.savefig(out / "contact_line_speed.png", dpi=150)


if __name__ == "__main__":
    main(demo, __file__, __doc__, full="run 16 speeds in place of 8")
