"""A train of bubbles from a steady inflow

Once the air has left a film, the contact line gathers that film into a rim, which grows until it
closes the tube. What happens if the air keeps coming?

Air enters a narrow rigid tube (radius R = 0.5) at a capillary number Ca = 0.5, and displaces
glycerol that does not wet the wall (115°). The run goes on through each pinch-off, until the
first bubble nears the outlet. The mesh adapts to all the interfaces.

After each pinch-off the finger that stays behind grows a new film and a new rim, so the bubbles
should come at a steady period T. In one period the contact line advances by Δz, and air fills the
tube behind it. The rest of the inflow makes the bubble, whose volume should be π R² (Ca T - Δz).
The first bubble differs a little, since it grows from a flat meniscus.
"""

from itertools import pairwise
from pathlib import Path

import _environment  # noqa: F401
import numpy as np
from _shared import Row, is_root, main, show
from _side_view import SideView

import fsi_nsch

RADIUS, CAPILLARY = 0.5, 0.5
CASE = {
    "tube": {"radius": RADIUS, "length": 16},
    "fluids": {"ohnesorge": 3.6},
    "flow": {"capillary": CAPILLARY},
    "wetting": {"angle": 115},
}


def demo(out: Path, overwrite: bool) -> None:
    run = fsi_nsch.run(CASE, out, overwrite=overwrite)
    if not is_root():
        return
    bubbles, series = run.summary["bubbles"], run.series
    for bubble in bubbles:
        print(
            "t = {time:.4g}: a bubble of length {length:.3g}, mean radius {mean_radius:.3g} and "
            "volume {volume:.4g}, of which it then lost {volume_loss:.2%}".format(**bubble)
        )
    print(f"The largest mass_error is {series['mass_error'].max():.1e}")
    rows: list[Row] = []
    for number, (before, bubble) in enumerate(pairwise(bubbles), 2):
        period = bubble["time"] - before["time"]
        start, end = np.interp([before["time"], bubble["time"]], series["t"], series["z_cl"])
        volume = np.pi * RADIUS**2 * (CAPILLARY * period - (end - start))
        rows.append((f"Period of bubble {number}", period, "the same for each"))
        rows.append((f"Volume of bubble {number}", bubble["volume"], f"{volume:.4g} (conserved)"))
    show(*rows)

    view, times = SideView(run), [bubble["time"] for bubble in bubbles]
    view.stages([run.onset_time or 0, *times, run.summary["time"]], out / "stages.png")
    view.animate(out / "train.gif")


if __name__ == "__main__":
    main(demo, __file__, __doc__)
