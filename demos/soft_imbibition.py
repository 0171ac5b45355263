"""Imbibition (115°) in a soft tube: against Ca, and against χ at a low and at a high speed.

At a low speed the meniscus sucks the wall in; at a high one the flow inflates it. The two
softest walls are pulled into a cusp, so their results depend on the mesh, and the runs say so.
"""

from pathlib import Path

import _environment  # noqa: F401
from _figures import cases_of, compare
from _shared import main

import fsi_nsch

CASE = Path(__file__).with_name("imbibition.toml")
# Rows of L, Ca, the end time and the walls. As in the paper, the softest wall's runs end when the
# meniscus is about 0.8 L along, before the outlet's clamp acts on it.
STUDIES = {
    "speed": [
        (8, 0.01, 420, [2.31e-2, 0.0]),
        (8, 0.05, 125, [2.31e-2, 0.0]),
        (8, 0.1, 80, [2.31e-2, 0.0]),
        (8, 0.5, 40, [2.31e-2, 0.0]),
    ],
    "slow": [(6, 0.01, 300, [1.74e-2, 5.8e-3, 0.0])],
    "fast": [(15, 0.5, 50, [2.31e-2, 3.47e-3, 0.0])],
}


def demo(out: Path, overwrite: bool) -> None:
    for name, rows in STUDIES.items():
        runs = []
        for length, capillary, end, walls in rows:
            keys = {"tube.length": length, "flow.capillary": capillary, "time.end": end}
            case, folder = fsi_nsch.load_case(CASE, keys), out / name / f"Ca={capillary}"
            vary = {"wall.compliance": walls}
            runs += cases_of(fsi_nsch.sweep(case, folder, vary=vary, overwrite=overwrite))
        compare(runs, out / name)


if __name__ == "__main__":
    main(demo, __file__, __doc__)
