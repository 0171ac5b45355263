"""Case 1 of `demos/rising_bubble.py` with another Cn. Arguments: CAHN --out DIR."""

import runpy
import sys
from pathlib import Path

import fsi_nsch
from fsi_nsch.io.folder import write_summary

DEMOS = Path(__file__).parents[1] / "demos"

if __name__ == "__main__":
    sys.path.append(str(DEMOS))
    demo, out = runpy.run_path(str(DEMOS / "rising_bubble.py")), Path(sys.argv[3])
    case = fsi_nsch.load_case(demo["bubble_case"](1), {"fluids.cahn": float(sys.argv[1])})
    result = fsi_nsch.run(case, out, physics=demo["physics"])
    write_summary(out, result.summary | demo["figures"](demo["histories"](result)))
