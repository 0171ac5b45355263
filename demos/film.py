"""The film that the air leaves in a rigid tube, and the speed of the tip, against the inflow.

The interface is thinner, and diffuses less, than the paper's: with its Cn and Pe the film at
Ca = 0.05 is 4 % too thin.
"""

from pathlib import Path

import _environment  # noqa: F401
import numpy as np
from _figures import cases_of
from _shared import main
from matplotlib.figure import Figure

import fsi_nsch

CASE = {
    "tube": {"length": 12},
    "fluids": {"ohnesorge": 3.6, "cahn": 0.008, "peclet": 7000},
    "flow": {"capillary": 0.1},
    "time": {"stop_at": "pinch-off"},
    "output": {"every": 0},
}
SPEEDS = {68: [0.05, 0.1, 0.2, 0.5, 1.0], 115: [0.4, 0.5, 1.0]}

# Ca_tip and the film for a sharp interface in Stokes flow, by Vatsal Sanjay and CoMPhy Lab
# (github.com/comphy-lab/bretherton-drops-bubbles-fem, MIT licence).
SHARP = {
    0.05: (0.067913, 0.14216),
    0.1: (0.15509, 0.19713),
    0.2: (0.35969, 0.25438),
    0.4: (0.81992, 0.30160),
    0.5: (1.06020, 0.31334),
    1.0: (2.29062, 0.33936),
}


def demo(out: Path, overwrite: bool) -> None:
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    speed, film = figure.subplots(1, 2)
    tip = np.geomspace(0.03, 4, 100)
    bretherton = 1.34 * tip ** (2 / 3)
    for name, law in {
        "Bretherton": bretherton,
        "Taylor": bretherton / (1 + 2.5 * bretherton),
    }.items():
        thin = law < 0.4
        inflow = ((1 - law) ** 2 * tip)[thin]
        speed.plot(inflow, tip[thin], linewidth=1, label=name)
        film.plot(inflow, law[thin], linewidth=1)
    for axes, values in zip((speed, film), zip(*SHARP.values(), strict=True), strict=True):
        axes.plot(list(SHARP), values, "k+", markersize=12, label="sharp interface")

    for marker, (angle, speeds) in zip("os", SPEEDS.items(), strict=True):
        case, vary = fsi_nsch.load_case(CASE, {"wetting.angle": angle}), {"flow.capillary": speeds}
        runs = cases_of(fsi_nsch.sweep(case, out / f"runs_{angle}", vary=vary, overwrite=overwrite))
        found = np.array([[r.summary["Ca_tip"], r.summary["film_thickness"]] for r in runs], float)
        for capillary, ours in zip(speeds, found, strict=True):
            off = 100 * (ours / SHARP[capillary] - 1)
            print(
                f"{angle}°, Ca = {capillary:g}: Ca_tip = {ours[0]:.4g} ({off[0]:+.1f} %), "
                f"film = {ours[1]:.4g} ({off[1]:+.1f} %)"
            )
        for axes, values in zip((speed, film), found.T, strict=True):
            axes.plot(speeds, values, marker, mfc="none", label=f"ours, {angle}°")
    speed.set(xscale="log", yscale="log", xlabel="Ca", ylabel=r"Ca$_\mathrm{tip}$")
    film.set(xscale="log", xlabel="Ca", ylabel="film thickness")
    speed.legend()
    figure.savefig(out / "film.png", dpi=150)


if __name__ == "__main__":
    main(demo, __file__, __doc__)
