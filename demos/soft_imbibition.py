"""Imbibition (115°) in a soft tube: against Ca, and against χ at a low and at a high speed.

At a low speed the meniscus sucks the wall in; at a high one the flow inflates it. The two
softest walls are pulled into a cusp, so their results depend on the mesh, and the runs say so.
"""

from pathlib import Path

from _figures import compare
from _shared import main

import fsi_nsch

CASE = Path(__file__).with_name("imbibition.toml")
STUDIES: dict[str, tuple[dict[str, float], dict[str, list[float]]]] = {
    "speed": (
        {"tube.length": 8},
        {"flow.capillary": [0.01, 0.05, 0.1, 0.5], "wall.compliance": [2.31e-2, 0.0]},
    ),
    "slow": (
        {"tube.length": 6, "flow.capillary": 0.01},
        {"wall.compliance": [1.74e-2, 5.8e-3, 0.0]},
    ),
    "fast": (
        {"tube.length": 15, "flow.capillary": 0.5},
        {"wall.compliance": [2.31e-2, 3.47e-3, 0.0]},
    ),
}


def demo(out: Path, overwrite: bool) -> None:
    for name, (keys, vary) in STUDIES.items():
        case = fsi_nsch.load_case(CASE, keys | {"time.end": 1000})
        compare(fsi_nsch.sweep(case, out / name, vary=vary, overwrite=overwrite), out / name)


if __name__ == "__main__":
    main(demo, __file__, __doc__)
