"""A train of bubbles: air at Ca = 0.5 in a narrow rigid tube that glycerol does not wet (115°).

After each pinch-off the finger that stays behind grows a new film and a new rim.
"""

from pathlib import Path

import _environment  # noqa: F401
from _shared import main
from _stages import SideView

import fsi_nsch

CASE = {
    "tube": {"radius": 0.5, "length": 16},
    "fluids": {"ohnesorge": 3.6},
    "flow": {"capillary": 0.5},
    "wetting": {"angle": 115},
}


def demo(out: Path, overwrite: bool) -> None:
    run = fsi_nsch.run(CASE, out, overwrite=overwrite)
    for bubble in run.summary["bubbles"]:
        print(
            "t = {time:.4g}: a bubble of length {length:.3g}, mean radius {mean_radius:.3g} and "
            "volume {volume:.4g}, of which it then lost {volume_loss:.2%}".format(**bubble)
        )
    print(f"The largest mass_error is {run.series['mass_error'].max():.1e}")
    view, times = SideView(run), [bubble["time"] for bubble in run.summary["bubbles"]]
    view.stages([run.onset_time or 0, *times, run.summary["time"]], out / "stages.png")
    view.animate(out / "train.gif")


if __name__ == "__main__":
    main(demo, __file__, __doc__)
