"""A square channel, rigid and soft, in three dimensions

Most microfluidic channels are rectangular, and their flat walls bulge far more easily than a
round tube's. How much later does the meniscus go unstable between soft walls?

Air displaces a viscous liquid that wets the walls (68°, with a slip length of 1e-5 half-widths),
at a capillary number Ca = 0.1. The case is in `channel.toml`. It runs once with rigid walls, and
once with walls of compliance χ = 5e-3 and thickness 0.3 all round. By symmetry, a quarter of the
channel is solved.

The contact line lags most in the corners. The pressure turns the soft square toward a circle, so
that the meniscus moves more slowly. Each onset is shown beside that of a run with cells and steps
that are 1.3 times smaller, which `--full` repeats.
"""

from pathlib import Path

import _environment  # noqa: F401
from _shared import is_root, main, show
from _together import draw_together, run_together

import fsi_nsch

CASE = Path(__file__).with_suffix(".toml")
WALLS = {"rigid": {"wall.compliance": 0}, "soft": {}}
FINER = {"mesh.refinement": 1.3, "time.refinement": 1.3}
FINER_ONSETS = {"rigid": "5.502", "soft": "12.88"}


def demo(out: Path, overwrite: bool, full: bool = False) -> None:
    keys = FINER if full else {}
    cases = {name: fsi_nsch.load_case(CASE, {**wall, **keys}) for name, wall in WALLS.items()}
    runs = run_together(cases, out, overwrite)
    if not is_root():
        return
    show(
        *(
            (f"Onset time, {name} channel", run.onset_time, f"{FINER_ONSETS[name]} (a finer run)")
            for name, run in runs.items()
        )
    )
    draw_together(runs, out)


if __name__ == "__main__":
    main(demo, __file__, __doc__, full="use cells and steps that are 1.3 times smaller")
