"""The local capillary number Ca (R_c/R')² over z and t, in a tube with χ = 8.67e-3.

It rises above the inlet's where the tube narrows, and falls below it where the tube widens.
"""

from pathlib import Path

import _environment  # noqa: F401
import numpy as np
from _figures import at_time, label
from _shared import main
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure

import fsi_nsch

COMMON = {"wall.compliance": 8.67e-3, "output.every": 1}
CASES = {
    "imbibition": {"flow.capillary": 0.01, "tube.length": 8, "time.end": 300, "time.max_step": 4},
    "drainage": {"flow.capillary": 0.04},
}


def demo(out: Path, overwrite: bool) -> None:
    figure = Figure(figsize=(10, 4), layout="constrained")
    for axes, (name, keys) in zip(figure.subplots(1, 2), CASES.items(), strict=True):
        case = fsi_nsch.load_case(Path(__file__).with_name(f"{name}.toml"), COMMON | keys)
        run = fsi_nsch.run(case, out / name, overwrite=overwrite)
        wall = run.table("wall")
        z, times = np.linspace(0, case.tube.length, 600), np.unique(wall["t"])
        rows = [at_time(wall, time) for time in times]
        ratio = np.array([np.interp(z, r["z"], r["Ca_local"]) for r in rows]) / case.flow.capillary
        image = axes.pcolormesh(
            z, times, ratio, cmap="RdBu_r", norm=CenteredNorm(1), shading="gouraud"
        )
        axes.plot(run.series["z_cl"], run.series["t"], "k--", linewidth=0.8, label="contact line")
        axes.set(xlabel="$z$", ylabel="$t$", title=f"{name}, {label(run)}")
        axes.legend(loc="lower right")
        figure.colorbar(image, label="local Ca over inlet Ca")
        print(f"{name}: the local Ca is {ratio.min():.3f} to {ratio.max():.3f} of the inlet's")
    figure.savefig(out / "local_capillary.png", dpi=150)


if __name__ == "__main__":
    main(demo, __file__, __doc__)
