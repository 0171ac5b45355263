"""A bubble rises in a closed box: Hysing et al., Int. J. Numer. Meth. Fluids 60 (2009) 1259.

The run's `summary.json` gains `max_rise_velocity`, `centre_height` at t = 3 and `min_circularity`,
in the benchmark's units.
"""

import tomllib
from pathlib import Path

import _environment  # noqa: F401
import numpy as np
import ufl
from _shared import is_root, main
from matplotlib.figure import Figure
from scipy.interpolate import CubicSpline
from ufl.core.expr import Expr

import fsi_nsch
from fsi_nsch.case import examples
from fsi_nsch.forms import State, standard
from fsi_nsch.io.folder import write_summary

CASES: dict[int, dict[str, str]] = {
    1: {},
    2: {
        "fluids.air_density": "1 kg/m^3",
        "fluids.air_viscosity": "0.1 Pa s",
        "fluids.surface_tension": "1.96 N/m",
    },
}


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
    return fsi_nsch.load_case(tomllib.loads(examples.text("rising-bubble")), CASES[number])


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
    return {
        "max_rise_velocity": found["rise velocity"].max(),
        "centre_height": found["centre height"][-1],
        "min_circularity": found["circularity"].min(),
    }


def draw(result: fsi_nsch.Result, found: dict[str, np.ndarray], path: Path) -> None:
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
    if is_root():
        found = histories(result)
        write_summary(out, result.summary | figures(found))
        draw(result, found, out / "bubble.png")
        print(*(f"{name} = {value:.4f}" for name, value in figures(found).items()), sep="\n")
        print(f"Results and a picture are in {out}")


if __name__ == "__main__":
    main(demo, __file__, __doc__, cases=list(CASES))
