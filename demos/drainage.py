"""Air displaces glycerol that wets the tube (68°), at Ca = 0.04.

That is about twice the critical speed, so both tubes go unstable; the soft one does so later.
"""

from pathlib import Path

import _environment  # noqa: F401
from _shared import main, rigid_and_soft

import fsi_nsch

CASE = Path(__file__).with_suffix(".toml")


def demo(out: Path, overwrite: bool) -> None:
    rigid_and_soft(fsi_nsch.load_case(CASE), out, overwrite)


if __name__ == "__main__":
    main(demo, __file__, __doc__)
