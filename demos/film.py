"""The film that a finger of air leaves on the wall

Above the critical speed, the air runs ahead as a finger and leaves a film of liquid behind. How
thick is that film, and how fast is the finger's tip?

Air displaces a wetting liquid (68°) from a rigid tube at two capillary numbers Ca. `--full` runs
five, and three more at 115°. The interface is thinner than by default (Cahn number 0.008) and
diffuses less (Péclet number 7000). With the defaults, the film at Ca = 0.05 is 4 % too thin.

The film is laid down at the tip, far from the contact line, so it should not depend on the
contact angle. Film and tip speed should be within 1 % of the sharp-interface solution of Vatsal
Sanjay and CoMPhy Lab. The picture also shows Bretherton's law, b = 1.34 Ca_tip^(2/3), which holds
only for slow fingers, and the fit b/(1 + 2.5 b) to Taylor's experiments.
"""

from pathlib import Path

import _environment  # noqa: F401
import numpy as np
from _figures import runs_of
from _shared import Row, is_root, main, show
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import fsi_nsch

CASE = {
    "tube": {"length": 12},
    "fluids": {"ohnesorge": 3.6, "cahn": 0.008, "peclet": 7000},
    "flow": {"capillary": 0.1},
    "time": {"stop_at": "pinch-off"},
    "output": {"every": 0},
}
SPEEDS = {68: [0.1, 0.5]}
FULL_SPEEDS = {68: [0.05, 0.1, 0.2, 0.5, 1.0], 115: [0.4, 0.5, 1.0]}
MARKERS = {68: "C3o", 115: "C2s"}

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


def draw_references(speed: Axes, film: Axes) -> None:
    """Draw the two laws and the sharp-interface values against the inflow."""
    tip = np.geomspace(0.03, 4, 100)
    bretherton = 1.34 * tip ** (2 / 3)
    laws = {"Bretherton": bretherton, "Taylor": bretherton / (1 + 2.5 * bretherton)}
    for name, thickness in laws.items():
        thin = thickness < 0.4
        inflow = ((1 - thickness) ** 2 * tip)[thin]  # All the inflow goes into the finger.
        speed.plot(inflow, tip[thin], linewidth=1, label=name)
        film.plot(inflow, thickness[thin], linewidth=1)
    for axes, values in zip((speed, film), zip(*SHARP.values(), strict=True), strict=True):
        axes.plot(list(SHARP), values, "k+", markersize=12, label="sharp interface")


def demo(out: Path, overwrite: bool, full: bool = False) -> None:
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    speed, film = figure.subplots(1, 2)
    draw_references(speed, film)
    rows: list[Row] = []
    for angle, speeds in (FULL_SPEEDS if full else SPEEDS).items():
        case, vary = fsi_nsch.load_case(CASE, {"wetting.angle": angle}), {"flow.capillary": speeds}
        runs = runs_of(fsi_nsch.sweep(case, out / f"runs_{angle}", vary=vary, overwrite=overwrite))
        for column, (key, axes) in enumerate({"Ca_tip": speed, "film_thickness": film}.items()):
            found = [run.summary[key] for run in runs]
            axes.plot(speeds, found, MARKERS[angle], ms=9, mfc="none", label=f"computed, {angle}°")
            for capillary, value in zip(speeds, found, strict=True):
                expected = f"{SHARP[capillary][column]} ± 1 % (sharp interface)"
                rows.append((f"{key}, {angle}°, Ca = {capillary:g}", value, expected))
    if not is_root():
        return
    show(*rows)
    speed.set(xscale="log", yscale="log", xlabel="Ca", ylabel=r"Ca$_\mathrm{tip}$")
    film.set(xscale="log", xlabel="Ca", ylabel="film thickness")
    speed.legend()
    figure.savefig(out / "film.png", dpi=150)


if __name__ == "__main__":
    main(demo, __file__, __doc__, full="run eight cases, at both angles, in place of two")
