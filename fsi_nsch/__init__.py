"""Two-phase flow in rigid and soft capillary tubes.

`docs/reference/python.md` lists the public API.
"""

from fsi_nsch import _environment  # noqa: F401 (must come first)
from fsi_nsch.api import calibrate, converge, critical, report, resume, run, sweep
from fsi_nsch.case import Case
from fsi_nsch.case.loading import load_case
from fsi_nsch.errors import CaseError, RunError
from fsi_nsch.io.result import Output, Result, load

__all__ = [
    "Case",
    "CaseError",
    "Output",
    "Result",
    "RunError",
    "calibrate",
    "converge",
    "critical",
    "load",
    "load_case",
    "report",
    "resume",
    "run",
    "sweep",
]
