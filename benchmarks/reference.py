"""The paper's cases beside an independent solution of the same equations.

That solution used quadratic splines, BDF2 and a wall without inertia. Its tolerances bound how
much it changed on a mesh 1.4 to 2.7 times finer. Arguments pick cases by name.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import fsi_nsch

DRAINAGE = {"wetting.angle": 68}
IMBIBITION = {"wetting.angle": 115, "fluids.ohnesorge": 3.6}
SOFT_DRAINAGE = DRAINAGE | {"wall.compliance": 8.67e-3}
SOFT_IMBIBITION = IMBIBITION | {"wall.compliance": 3.47e-3, "wall.poisson": 0.25}
PRINTED = {"wall.law": "as-printed"}

# A value is (column, time, expected, tolerance). "onset" has no time, nor has a steady value,
# which is read when the meniscus has travelled ten radii.
Value = tuple[str, float | None, float, float]


def onset(time: float, percent: float) -> Value:
    return "onset", None, time, time * percent / 100


def steady(length: float, tolerance: float = 0.01) -> list[Value]:
    return [("L_cli", None, length, tolerance)]


def positions(time: float, values: list[float], tolerances: list[float]) -> list[Value]:
    names = ["z_tip", "z_cl", "r_cl"]
    return [(n, time, v, t) for n, v, t in zip(names, values, tolerances, strict=False)]


CASES: dict[str, tuple[float, dict[str, Any], list[Value]]] = {
    "68°, Ca 0.012": (0.012, DRAINAGE, steady(0.598)),
    "68°, Ca 0.012, D_w 0": (0.012, DRAINAGE | {"wetting.relaxation": 0}, steady(0.233)),
    "68°, Ca 0.015": (0.015, DRAINAGE, steady(0.716)),
    "68°, Ca 0.0175": (0.0175, DRAINAGE, steady(0.846, 0.015)),
    "68°, Ca 0.02": (0.02, DRAINAGE, [onset(120, 10)]),
    "rigid drainage": (
        0.04,
        DRAINAGE,
        [onset(18.5, 3), *positions(10, [1.708, 1.044], [0.01] * 2)],
    ),
    "115°, Ca 0.01": (0.01, IMBIBITION, steady(-0.206)),
    "115°, Ca 0.1": (0.1, IMBIBITION, steady(-0.035)),
    "115°, Ca 0.2": (0.2, IMBIBITION, steady(0.274)),
    "rigid imbibition": (0.5, IMBIBITION, [onset(1.60, 3)]),
    "soft imbibition": (
        0.5,
        SOFT_IMBIBITION,
        [onset(38.5, 5), *positions(10, [4.24, 3.46, 1.264], [0.04, 0.05, 0.01])],
    ),
    "soft imbibition, as printed": (0.5, SOFT_IMBIBITION | PRINTED, [onset(41.3, 5)]),
    "115°, Ca 0.1, χ 5.8e-3, L 8": (
        0.1,
        SOFT_IMBIBITION | {"wall.compliance": 5.8e-3, "tube.length": 8, "time.end": 10},
        positions(10, [1.761, 1.863, 1.027], [0.015] * 3),
    ),
    "soft drainage": (
        0.04,
        SOFT_DRAINAGE,
        [
            onset(46.7, 10),
            *positions(20, [1.902, 1.162, 1.071], [0.01] * 3),
            ("u_max", 20, 0.096, 0.03 * 0.096),
        ],
    ),
    "soft drainage, as printed": (
        0.04,
        SOFT_DRAINAGE | PRINTED,
        [
            onset(37.6, 10),
            *positions(20, [1.964, 1.165, 1.072], [0.01] * 3),
            ("u_max", 20, 0.079, 0.03 * 0.079),
        ],
    ),
}


def compare(name: str, out: Path) -> tuple[fsi_nsch.Result, list[tuple[str, float, float, float]]]:
    """Run one case. Each row holds a quantity, our value, the expected one and its tolerance."""
    capillary, keys, values = CASES[name]
    times = sorted({time for _, time, _, _ in values if time is not None})
    tables = {
        "flow": {"capillary": capillary},
        "time": {"end": 10 / capillary if values[0][0] != "onset" else None, "stop_at": "onset"},
        "output": {"every": 0, "times": times},
    }
    result = fsi_nsch.run(fsi_nsch.load_case(tables, keys), out, quiet=True)
    series, rows = result.series, []
    for column, time, expected, tolerance in values:
        if column == "onset":
            label, ours = column, result.onset_time or np.nan
        elif time is None:
            label, ours = f"steady {column}", series[column][-1]
        else:
            label, ours = f"{column} at t = {time}", np.interp(time, series["t"], series[column])
        rows.append((label, float(ours), expected, tolerance))
    return result, rows


def main() -> None:
    print("| Case | Quantity | Ours | Independent | Tolerance |\n|---|---|---|---|---|")
    for name in sys.argv[1:] or CASES:
        with TemporaryDirectory() as folder:
            for label, ours, expected, tolerance in compare(name, Path(folder))[1]:
                missed = "" if abs(ours - expected) <= tolerance else " (missed)"
                print(
                    f"| {name} | {label} | {ours:.4g}{missed} | {expected} | {tolerance:.2g} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
