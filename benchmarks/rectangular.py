"""Rectangular channels against theory, and against the solver's own runs in two dimensions.

Name some cases to run only those. `tests/validation/test_channel.py` checks the same figures.
"""

import argparse
import resource
from collections.abc import Callable, Mapping
from math import cos, pi, radians
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import ufl
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline

import fsi_nsch
from fsi_nsch.forms import Physics, State, standard

Rows = list[tuple[str, float, float]]
"""Each quantity's name, its value, and what it should be."""
CHANNEL = {"tube": {"geometry": "rectangular"}}
VERBOSE = __name__ == "__main__"


def run(keys: Mapping[str, Any], out: Path, physics: Physics | None = None) -> fsi_nsch.Result:
    case = fsi_nsch.load_case(CHANNEL, keys)
    result = fsi_nsch.run(case, out, physics=physics, quiet=True, overwrite=True)
    if VERBOSE:
        found, peak = result.summary, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        size = f"{found['unknowns']:,} unknowns, {found['steps']} steps, {found['run_time']:.0f} s"
        print(f"  ({case.tube.geometry}: {size}, at most {peak:.1f} GB so far)", flush=True)
    return result


def friction(aspect: float) -> float:
    """-dp/dz over the mean speed in a duct of half-height 1, by the double Fourier series."""
    m, n = np.meshgrid(*[np.arange(1.0, 2000, 2)] * 2)
    return 1 / float((256 / pi**6 / (m * n) ** 2 / (n**2 + (m / aspect) ** 2)).sum())


def duct(out: Path) -> Rows:
    """The pressure drop of one liquid."""
    keys = {"tube.interface": "1", "tube.length": 2, "flow.capillary": 0.1}
    keys |= {"time.step": 2, "time.end": 30}
    return [
        (
            f"Pressure drop, aspect {aspect}",
            run(keys | {"tube.aspect": aspect}, out).series["p_inlet"][-1],
            0.2 * friction(aspect),
        )
        for aspect in (1, 4)
    ]


def _at_rest(angle: float, out: Path, end: float, cahn: float, length: float) -> fsi_nsch.Result:
    keys = {"tube.length": length, "tube.meniscus": length - 1.5, "flow.capillary": 0}
    keys |= {"fluids.cahn": cahn, "wetting.angle": angle, "wetting.slip_length": 1e-3}
    return run(keys | {"time.end": end, "output.every": 0}, out)


def rest(out: Path, cahn: float = 0.06) -> Rows:
    """The jump of the pressure across a meniscus at rest in a square duct."""
    return [
        (
            f"Capillary pressure, {angle}°",
            _at_rest(angle, out, 600, cahn, 3).series["p_inlet"][-1],
            2 * cos(radians(angle)),
        )
        for angle in (60, 120)
    ]


def corners(out: Path) -> Rows:
    """At 30°, the corners draw the liquid beyond any spherical meniscus, and keep drawing it."""
    keys = {"tube.length": 4, "tube.meniscus": 2.5, "flow.capillary": 0, "fluids.cahn": 0.12}
    keys |= {"wetting.angle": 30, "mesh.refinement": 0.8}
    laws = {
        "the paper's law": {"wetting.relaxation": 0.3, "fluids.peclet": 25, "time.end": 60},
        "a slip length": {"wetting.slip_length": 1e-3, "time.end": 80},
    }
    rows: Rows = []
    for law, more in laws.items():
        series = run(keys | more, out).series
        lag, t = series["z_cl"] - series["z_corner"], series["t"]
        rows += [
            (f"With {law}, the rise at t = {t[-1]:.0f}, beside a sphere's most", lag[-1], 1),
            ("The same beside that at half the time", lag[-1], np.interp(t[-1] / 2, t, lag)),
        ]
    return rows


def wide(out: Path, cahn: float = 0.08) -> Rows:
    """The length of a receding meniscus in the middle of ever wider channels.

    The side walls hold the front back, so its middle outruns the mean flow for a long time. L_cli
    is in proportion to the contact line's speed here, and is compared per unit of that.
    """
    keys = {"tube.length": 10, "tube.meniscus": 3, "flow.capillary": 0.01, "time.end": 300}
    keys |= {"fluids.cahn": cahn, "fluids.peclet": 50, "wetting.angle": 90}
    keys |= {"wetting.relaxation": 2, "output.every": 0}

    def figures(more: dict[str, Any]) -> dict[str, float]:
        last = {name: x[-1] for name, x in run(keys | more, out).series.items()}
        wanted = {name: last[name] for name in ("p_inlet", "Ca_cl")}
        return wanted | {"L_cli/Ca_cl": last["L_cli"] / last["Ca_cl"]}

    planar = figures({"tube.geometry": "planar"})
    return [
        (f"{name}, aspect {aspect}", value, planar[name])
        for aspect in (2, 4, 8)
        for name, value in figures({"tube.aspect": aspect}).items()
    ]


def roof(out: Path) -> Rows:
    """The pressure under a soft roof, by Christov, Cognet, Shidhore and Stone's lubrication theory.

    The roof is a clamped plate in each cross-section. The theory lacks the drag of the side walls,
    so it is scaled to be exact for a rigid roof. It fails where the inlet clamps the roof too.
    """
    half_width, length, thickness, compliance, poisson, where = 20, 240, 2, 2e-6, 0.3, 60
    rigidity = thickness**3 / (12 * compliance * (1 - poisson**2))
    sag = (np.linspace(-half_width, half_width, 401) ** 2 - half_width**2) ** 2 / (24 * rigidity)
    keys = {"tube.interface": "1", "tube.aspect": half_width, "tube.length": length}
    keys |= {"wall.sides": "roof", "wall.thickness": thickness, "wall.compliance": compliance}
    keys |= {"wall.poisson": poisson, "fluids.ohnesorge": 100, "fluids.cahn": 0.2}
    keys |= {"fluids.peclet": 5, "mesh.refinement": 0.6, "time.step": 100, "time.end": 20_000}
    rows = []
    for capillary in (0.04, 0.12):
        rigid = friction(half_width) * capillary

        def slope(_: float, p: np.ndarray, rigid: float = rigid) -> float:
            return rigid / np.trapezoid((1 + p * sag / 2) ** 3, dx=1 / 400)

        theory = solve_ivp(slope, (0, length - where), [0.0], rtol=1e-8).y[0, -1]
        axis = run(keys | {"flow.capillary": capillary, "output.every": 0}, out).table("axis")
        last = axis["t"] == axis["t"][-1]
        name = f"Pressure at Ca = {capillary} ({rigid * (length - where):.4g} if rigid)"
        rows.append((name, np.interp(where, axis["z"][last], axis["p_m"][last]), theory))
    return rows


def _inside(s: State) -> Any:
    x = ufl.max_value(-1, ufl.min_value(1, s.c / 0.9))
    return (1 - x) ** 3 * (8 + 9 * x + 3 * x * x) / 16 * s.geo.weight


def bubble(out: Path, cahn: float = 0.02) -> Rows:
    """The largest rise velocity in case 1 of Adelsberger et al. (2014), beside that of DROPS.

    Its error is of second order in Cn, so the cells are as large as the interface allows.
    Pe Cn is that of `demos/rising_bubble.py`.
    """
    keys: dict[str, Any] = {"tube.ends": "closed", "tube.radius": "0.5 m", "tube.length": "2 m"}
    keys |= {"tube.interface": "hypot(r, z - 0.5*m) - 0.25*m", "time.end": "1.05 s"}
    keys |= {"fluids.viscosity": "10 Pa s", "fluids.density": "1000 kg/m^3"}
    keys |= {"fluids.air_viscosity": "1 Pa s", "fluids.air_density": "100 kg/m^3"}
    keys |= {"fluids.surface_tension": "24.5 N/m", "fluids.gravity": "0.98 m/s^2"}
    keys |= {"fluids.cahn": cahn, "fluids.peclet": 75 / cahn, "mesh.refinement": 0.7}
    physics = standard().with_column(
        "rise", lambda s: s.v[1] * _inside(s) * s.geo.cells, over=lambda s: _inside(s) * s.geo.cells
    )
    result = run(keys | {"wetting.angle": 90, "output.every": 0}, out, physics)
    series, scales = result.series, result.summary["case"]["scales"]
    speeds = CubicSpline(series["t"], series["rise"])(np.linspace(0, series["t"][-1], 500))
    return [("Rise velocity in m/s", speeds.max() * scales["length"] / scales["time"], 0.3570)]


CASES: dict[str, Callable[[Path], Rows]] = {
    case.__name__: case for case in (duct, rest, corners, wide, roof, bubble)
}


def main() -> None:
    """Print each figure beside what it should be."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", choices=list(CASES))
    for case in parser.parse_args().cases or CASES:
        with TemporaryDirectory() as folder:
            for name, ours, expected in CASES[case](Path(folder)):
                print(f"{name}: {ours:.5g} against {expected:.5g} ({ours / expected - 1:+.2%})")


if __name__ == "__main__":
    main()
