"""Drainage (68°) in a soft tube: against Ca with χ = 8.67e-3, and against χ at Ca = 0.02.

The wall expands, which slows the meniscus and delays the onset, or prevents it within the tube.
"""

from pathlib import Path

import _environment  # noqa: F401
from _figures import cases_of, compare
from _shared import main

import fsi_nsch

CASE = {"flow": {"capillary": 0.02}, "wetting": {"angle": 68, "relaxation": 0.75}}
STUDIES = {
    "speed": {"flow.capillary": [0.012, 0.015, 0.04, 0.4], "wall.compliance": [8.67e-3, 0.0]},
    "compliance": {"wall.compliance": [8.67e-3, 3.47e-3, 0.0]},
}


def demo(out: Path, overwrite: bool) -> None:
    for name, vary in STUDIES.items():
        sweep = fsi_nsch.sweep(CASE, out / name, vary=vary, overwrite=overwrite)
        compare(cases_of(sweep), out / name)


if __name__ == "__main__":
    main(demo, __file__, __doc__)
