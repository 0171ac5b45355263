"""How soft must a tube be to keep a wetting meniscus stable?

Just above the critical speed, a little widening of the tube may be enough to prevent the
instability. How does the onset depend on the wall's compliance χ?

Air displaces glycerol that wets the wall (68°), at a capillary number Ca = 0.02, which is 4 %
above the critical one. A sweep runs a rigid wall and two soft ones. `--full` adds a sweep of Ca
from 0.012 to 0.4, with the rigid and the softest wall.

The pressure widens a soft tube, which slows the meniscus below the critical speed. But that
pressure falls as the liquid drains, so the tube narrows again and the onset may still come. An
independent solver of the same equations puts it at t = 120 in the rigid tube and at about 540 for
χ = 3.47e-3, and finds none by t = 700 for χ = 8.67e-3. So near the threshold, these times are
sensitive to small errors.
"""

from pathlib import Path

import _environment  # noqa: F401
from _figures import label, profiles, runs_of
from _shared import Row, is_root, main, show

import fsi_nsch
from fsi_nsch import plot

CASE = {"flow": {"capillary": 0.02}, "wetting": {"angle": 68, "relaxation": 0.75}}
STUDIES = {"compliance": {"wall.compliance": [8.67e-3, 3.47e-3, 0.0]}}
MORE_STUDIES = {
    "speed": {"flow.capillary": [0.012, 0.015, 0.04, 0.4], "wall.compliance": [8.67e-3, 0.0]}
}
INDEPENDENT = {
    "Ca = 0.02, χ = 0.00867": "none by t = 700",
    "Ca = 0.02, χ = 0.00347": "about 540",
    "Ca = 0.02, rigid": "120 ± 10 %",
    "Ca = 0.012, rigid": "none",
    "Ca = 0.015, rigid": "none",
    "Ca = 0.04, χ = 0.00867": "46.7 ± 10 %",
    "Ca = 0.04, rigid": "18.5 ± 3 %",
}


def demo(out: Path, overwrite: bool, full: bool = False) -> None:
    rows: list[Row] = []
    for name, vary in (STUDIES | MORE_STUDIES if full else STUDIES).items():
        sweep = fsi_nsch.sweep(CASE, out / name, vary=vary, overwrite=overwrite)
        runs = {label(run): run for run in runs_of(sweep)}
        for title, run in runs.items():
            known = INDEPENDENT.get(title)
            expected = f"{known} (independent solver)" if known else "no reference"
            rows.append((f"Onset time, {title}", run.onset_time, expected))
        if is_root():
            profiles(runs.values(), out / f"{name}_profiles.png")
            plot.histories(runs, out / f"{name}_history.png")
    if is_root():
        show(*rows)


if __name__ == "__main__":
    main(demo, __file__, __doc__, full="also sweep the capillary number")
