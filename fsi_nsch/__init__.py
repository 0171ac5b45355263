"""Two-phase flow in rigid and soft capillary tubes. `docs/python.md` lists the public API."""

from fsi_nsch.api import run
from fsi_nsch.case import Case
from fsi_nsch.case_file import load_case
from fsi_nsch.errors import CaseError, RunError
from fsi_nsch.result import Result

__all__ = ["Case", "CaseError", "Result", "RunError", "load_case", "run"]
