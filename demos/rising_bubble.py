"""A rising bubble: the standard benchmark of two-phase flow

Does the solver get buoyancy, inertia and surface tension right, away from any contact line?

A planar bubble of radius 0.25 rises from rest in a closed box of 1 by 2, as in Hysing et al.,
Int. J. Numer. Meth. Fluids 60 (2009) 1259. The case is given in physical units. Four added
columns measure the bubble. `--case 2` is a lighter bubble with less tension, which grows skirts.

In case 1, the benchmark's code MooNMD gives a largest rise velocity of 0.24166, a centre at
1.0818 at t = 3, and a least circularity of 0.90125. Each should be met within 1 %. They are added
to `summary.json` as `max_rise_velocity`, `centre_height` and `min_circularity`. Case 2 is not
checked against a reference.
"""

import json
from pathlib import Path

import _environment  # noqa: F401
import numpy as np
import ufl
from _shared import is_root, main, show
from matplotlib.figure import Figure
from scipy.interpolate import CubicSpline
from ufl.core.expr import Expr

import fsi_nsch
from fsi_nsch.forms import State, standard

CASE = {
    "tube": {
        "geometry": "planar",
        "ends": "closed",
        "radius": "0.5 m",  # half the width of the box
        "length": "2 m",
        "slip_length": "free",  # on the sides; top and bottom do not slip
        "interface": "hypot(r, z - 0.5*m) - 0.25*m",  # positive in the liquid
    },
    "fluids": {
        "viscosity": "10 Pa s",
        "density": "1000 kg/m^3",
        "air_viscosity": "1 Pa s",
        "air_density": "100 kg/m^3",
        "surface_tension": "24.5 N/m",
        "gravity": "0.98 m/s^2",
        "cahn": 0.015,
        "peclet": 5000,
    },
    "wetting": {"angle": 90},
    "time": {"end": "3 s"},
}
CASES: dict[int, dict[str, str]] = {
    1: {},
    2: {
        "fluids.air_density": "1 kg/m^3",
        "fluids.air_viscosity": "0.1 Pa s",
        "fluids.surface_tension": "1.96 N/m",
    },
}
MOONMD = {"max_rise_velocity": 0.24166, "centre_height": 1.0818, "min_circularity": 0.90125}


def inside(s: State) -> Expr:
    """1 in the bubble and 0 outside. Unlike (1 - c)/2, it leaves out air that has dissolved."""
    x = ufl.max_value(-1, ufl.min_value(1, s.c / 0.9))
    return (1 - x) ** 3 * (8 + 9 * x + 3 * x * x) / 16


def area(s: State) -> ufl.Form:
    return inside(s) * s.geo.dx


def perimeter(s: State) -> ufl.Form:
    slope = s.geo.grad(inside(s))
    return ufl.sqrt(ufl.dot(slope, slope)) * s.geo.dx


physics = (
    standard()
    .with_column("area", area)
    .with_column("perimeter", perimeter)
    .with_column("centre", lambda s: s.geo.x[1] * inside(s) * s.geo.dx, over=area)
    .with_column("rise", lambda s: s.v[1] * inside(s) * s.geo.dx, over=area)
)


def bubble_case(number: int) -> fsi_nsch.Case:
    """Case 1 or 2 of the benchmark."""
    return fsi_nsch.load_case(CASE, CASES[number])


def histories(result: fsi_nsch.Result) -> dict[str, np.ndarray]:
    """The benchmark's quantities in its units, finely sampled in time."""
    series, scales = result.series, result.summary["case"]["scales"]
    found = {
        "centre height": series["centre"] * scales["length"],
        "rise velocity": series["rise"] * scales["length"] / scales["time"],
        "circularity": 2 * np.sqrt(np.pi * series["area"]) / series["perimeter"],
    }
    t = np.linspace(0, series["t_s"][-1], 1501)
    return {"t": t} | {name: CubicSpline(series["t_s"], y)(t) for name, y in found.items()}


def figures(found: dict[str, np.ndarray]) -> dict[str, float]:
    """The three values by which the benchmark compares codes."""
    return {
        "max_rise_velocity": found["rise velocity"].max(),
        "centre_height": found["centre height"][-1],
        "min_circularity": found["circularity"].min(),
    }


def draw(result: fsi_nsch.Result, found: dict[str, np.ndarray], path: Path) -> None:
    """Save the first and last outlines, and the three histories."""
    figure = Figure(figsize=(12, 3.4), layout="constrained")
    shape, *panels = figure.subplots(1, 4, width_ratios=[0.7, 1, 1, 1])
    outlines = result.table("outlines")
    for time, colour in ((0, "grey"), (outlines["t"][-1], "C0")):
        for piece in np.unique(outlines["piece"]):
            rows = (outlines["t"] == time) & (outlines["piece"] == piece)
            for side in (-1, 1):
                shape.plot(0.5 + side * outlines["r_m"][rows], outlines["z_m"][rows], color=colour)
    shape.set(xlim=(0, 1), ylim=(0, 1.6), aspect=1, title="t = 0 and 3")
    for axes, name in zip(panels, list(found)[1:], strict=True):
        axes.plot(found["t"], found[name])
        axes.set(xlabel="t", title=name)
    figure.savefig(path, dpi=150)


def demo(out: Path, overwrite: bool, case: int = 1) -> None:
    result = fsi_nsch.run(bubble_case(case), out, physics=physics, overwrite=overwrite)
    if not is_root():
        return
    found = histories(result)
    values = figures(found)
    expected = {name: f"{x} ± 1 % (MooNMD)" for name, x in MOONMD.items()} if case == 1 else {}
    show(*((name, x, expected.get(name, "no reference")) for name, x in values.items()))
    draft = out / "summary.json.new"
    draft.write_text(json.dumps(result.summary | values, indent=2) + "\n")
    draft.replace(out / "summary.json")
    draw(result, found, out / "bubble.png")


if __name__ == "__main__":
    main(demo, __file__, __doc__, cases=list(CASES))
