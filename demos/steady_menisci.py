"""The shape of a steady meniscus

Below the critical speed, a meniscus travels along a rigid tube without changing its shape. How
far does its tip run ahead of the contact line, and how much of that is due to friction there?

Air displaces glycerol that wets the wall (68°), at three capillary numbers Ca below the critical
0.019. The wall relaxation D_w = 0.75 is the friction of the contact line. One more run has none.

At rest the meniscus is a spherical cap, whose tip leads by L_cli = (1 - sin θ)/cos θ = 0.194.
Viscous stress and friction both draw it out. An independent solver of the same equations gives
0.598, 0.716 and 0.846 at Ca = 0.012, 0.015 and 0.0175, but only 0.233 at 0.012 without friction.
"""

from pathlib import Path

import _environment  # noqa: F401
import numpy as np
from _figures import at_time, runs_of
from _shared import Row, is_root, main, show
from matplotlib.figure import Figure

import fsi_nsch

CASE = {"flow": {"capillary": 0.012}, "wetting": {"angle": 68, "relaxation": 0.75}}
STUDIES = {
    "Ca": {"flow.capillary": [0.012, 0.015, 0.0175]},
    "D_w": {"wetting.relaxation": [0.0]},
}
INDEPENDENT = ["0.598 ± 0.01", "0.716 ± 0.01", "0.846 ± 0.015", "0.233 ± 0.01"]


def demo(out: Path, overwrite: bool) -> None:
    runs = []
    for name, vary in STUDIES.items():
        runs += runs_of(fsi_nsch.sweep(CASE, out / name, vary=vary, overwrite=overwrite))
    if not is_root():
        return
    figure = Figure(figsize=(6.5, 4.5), layout="constrained")
    axes = figure.subplots()
    r, radius = np.linspace(-1, 1, 101), 1 / np.cos(np.radians(68))
    axes.plot(np.sqrt(radius**2 - r**2) - np.sqrt(radius**2 - 1), r, "k:", label="at rest")
    rows: list[Row] = []
    for run, expected in zip(runs, INDEPENDENT, strict=True):
        case = run.summary["case"]
        name = f"Ca = {case['flow']['capillary']:g}, D_w = {case['wetting']['relaxation']:g}"
        rows.append((f"L_cli, {name}", run.series["L_cli"][-1], f"{expected} (independent solver)"))
        shape = at_time(run.table("menisci"), run.summary["time"])
        r, z = shape["r"], shape["z"] - shape["z"][-1]
        axes.plot(np.r_[z[::-1], z], np.r_[-r[::-1], r], label=name)
    show(*rows)
    axes.set(xlabel=r"$z - z_\mathrm{cl}$", ylabel="$r$", xlim=(-0.2, 2.4), aspect="equal")
    axes.legend(loc="center right", fontsize=9)
    figure.savefig(out / "menisci.png", dpi=150)


if __name__ == "__main__":
    main(demo, __file__, __doc__)
