"""A folder of each kind of study, as version 0.1.0 wrote it.

The levels of the convergence study keep only their summaries and series, to save space.
"""

from pathlib import Path
from zipfile import ZipFile

ARCHIVE = Path(__file__).parents[1] / "data" / "stored" / "format1-studies.zip"
KINDS = ("sweep", "critical", "calibrate", "converge")
CASE = {
    "tube": {"length": 2.0},
    "fluids": {"cahn": 0.12, "peclet": 20.0},
    "flow": {"capillary": 0.1},
    "time": {"end": 0.01},
    "output": {"every": 0},
}
"""The case of all four. The sweep has `VARY`, and the convergence study `ratio=1.2`."""
VARY = {"flow.capillary": [0.05, 0.1]}


def unpack(folder):
    with ZipFile(ARCHIVE) as archive:
        archive.extractall(folder)
    return folder
