"""A non-wetting meniscus narrows a soft tube, and a fast one widens it

Behind the meniscus of a non-wetting liquid the air is under suction, while the viscous flow ahead
of it needs an overpressure. Which of the two shapes the wall?

Air displaces glycerol that does not wet the wall (115°), slowly (capillary number Ca = 0.01) and
fast (Ca = 0.5), in rigid tubes and in soft ones of compliance χ. `--full` adds the paper's other
speeds and its longer tube. The contact line pulls the two softest walls into a cusp, so their
results depend on the mesh, and the runs warn of that.

When slow, suction wins and the tube narrows. Three times the compliance should give a little less
than three times the narrowing, since the wall stiffens as it is compressed. When fast, the tube
widens and slows the meniscus: it should stay stable, while the rigid tube goes unstable at
t = 1.60. Bhopalam, Juanes and Gomez (2026) report both trends, and that the meniscus in the wide
tube grows longer by up to 38 %.
"""

from pathlib import Path

import _environment  # noqa: F401
import numpy as np
from _figures import at_time, label, profiles, runs_of
from _shared import is_root, main, show

import fsi_nsch
from fsi_nsch import plot

CASE = Path(__file__).with_name("imbibition.toml")
# Each row has the tube's length L, Ca, the end time and the compliances. As in the paper, the
# softest wall's runs end with the meniscus about 0.8 L along, before the outlet's clamp acts on it.
STUDIES = {
    "slow": [(6, 0.01, 300, [1.74e-2, 5.8e-3, 0.0])],
    "speed": [(8, 0.5, 40, [2.31e-2, 0.0])],
}
FULL_STUDIES = {
    "slow": STUDIES["slow"],
    "speed": [
        (8, 0.01, 420, [2.31e-2, 0.0]),
        (8, 0.05, 125, [2.31e-2, 0.0]),
        (8, 0.1, 80, [2.31e-2, 0.0]),
        *STUDIES["speed"],
    ],
    "fast": [(15, 0.5, 50, [2.31e-2, 3.47e-3, 0.0])],
}


def narrowing(run: fsi_nsch.Result) -> float:
    """The inward displacement of the wall halfway from the inlet to the meniscus, at the end."""
    wall = at_time(run.table("wall"), run.summary["time"])
    return -np.interp(run.series["z_cl"][-1] / 2, wall["z"], wall["u_r"])


def demo(out: Path, overwrite: bool, full: bool = False) -> None:
    studies: dict[str, list[fsi_nsch.Result]] = {}
    for name, rows in (FULL_STUDIES if full else STUDIES).items():
        studies[name] = []
        for length, capillary, end, walls in rows:
            keys = {"tube.length": length, "flow.capillary": capillary, "time.end": end}
            case, folder = fsi_nsch.load_case(CASE, keys), out / name / f"Ca={capillary}"
            vary = {"wall.compliance": walls}
            studies[name] += runs_of(fsi_nsch.sweep(case, folder, vary=vary, overwrite=overwrite))
    if not is_root():
        return
    for name, runs in studies.items():
        for run in runs:
            arc, angle = run.series["L_arc"], run.series["theta_a"][-1]
            print(f"{label(run)}: {run.summary['message']}")
            print(f"  L_arc from {arc.min():.3f} to {arc.max():.3f}; θ_a = {angle:.1f}° at the end")
        profiles(runs, out / f"{name}_profiles.png")
        plot.histories({label(run): run for run in runs}, out / f"{name}_history.png")
    softer, stiffer, _ = studies["slow"]
    wide, rigid = studies["speed"][-2:]
    growth = 100 * (wide.series["L_arc"].max() - 1)
    show(
        ("Slow: narrowing, χ = 5.8e-3", narrowing(stiffer), "above 0"),
        (
            "Slow: times more at χ = 1.74e-2",
            narrowing(softer) / narrowing(stiffer),
            "a little below 3",
        ),
        ("Fast: onset time, rigid", rigid.onset_time, "1.60 ± 3 % (independent solver)"),
        ("Fast: onset time, χ = 2.31e-2", wide.onset_time, "none (the paper)"),
        ("Fast: growth of L_arc in %", growth, "about 38 (the paper)"),
    )


if __name__ == "__main__":
    main(demo, __file__, __doc__, full="run all the paper's speeds, and its longer tube")
