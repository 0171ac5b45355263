"""The paper's two cases of pinch-off in a soft tube: Ca = 0.1, R_c = 0.5 and h = 0.1.

In the paper's tube of length 15, the finger reaches the outlet before its neck closes, so the
stiffer tube is longer here. The softer one swells like a balloon, and never leaves a film.
"""

from pathlib import Path

import _environment  # noqa: F401
import numpy as np
from _figures import at_time, label
from _shared import main
from _stages import SideView
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import fsi_nsch

CASE = Path(__file__).with_suffix(".toml")
CASES = {"stiffer": {}, "softer": {"wall.compliance": 8.67e-3, "tube.length": 15, "time.end": 300}}


def rim_profiles(axes: Axes, run: fsi_nsch.Result) -> None:
    """The liquid's depth ahead of the contact line, as the rim grows."""
    series, menisci, walls = run.series, run.table("menisci"), run.table("wall")
    heights = np.maximum.accumulate(series["rim_height"])
    for part in np.linspace(0.3, 0.95, 6):
        time = series["t"][np.searchsorted(heights, part * heights[-1])]
        meniscus, wall = at_time(menisci, time), at_time(walls, time)
        depth = np.interp(meniscus["z"], wall["z"], wall["radius"]) - meniscus["r"]
        colour, name = colormaps["viridis"](part), f"t = {wall['t'][0]:.1f}"
        axes.plot(meniscus["z"] - meniscus["z"][-1], depth, color=colour, label=name)
    axes.set(xlabel=r"$z - z_\mathrm{cl}$", ylabel="distance from the wall", xlim=(0, 3))
    axes.set_title(label(run))
    axes.legend(fontsize=8)


def demo(out: Path, overwrite: bool) -> None:
    figure = Figure(figsize=(10, 4), layout="constrained")
    profile, height = figure.subplots(1, 2)
    for name, keys in CASES.items():
        run = fsi_nsch.run(fsi_nsch.load_case(CASE, keys), out / name, overwrite=overwrite)
        print(f"{label(run)}: {run.summary['message']}")
        for bubble in run.summary["bubbles"]:
            print(f"  L_b = {bubble['length']:.3g}, R_b = {bubble['mean_radius']:.3g}")
            rim_profiles(profile, run)
        view, end = SideView(run), run.summary["time"]
        view.stages([part * end for part in (0.1, 0.5, 0.9, 0.97, 1)], out / f"{name}_stages.png")
        view.animate(out / f"{name}.gif")
        height.plot(run.series["t"][:-1], run.series["rim_height"][:-1], label=label(run))
    height.set(xlabel="$t$", ylabel="rim height")
    height.legend()
    figure.savefig(out / "rim.png", dpi=150)


if __name__ == "__main__":
    main(demo, __file__, __doc__)
