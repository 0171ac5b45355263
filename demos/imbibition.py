"""Air displaces glycerol that does not wet the tube (115°), at Ca = 0.5.

In a rigid tube the meniscus soon outruns its contact line. A soft tube inflates, which slows
the meniscus, and stays stable some twenty times as long.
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
