"""One case of a batch. As a program it takes COMMAND FOLDER, and the case as JSON on its input."""

import json
import sys
from pathlib import Path

from mpi4py import MPI

from fsi_nsch.case import Case
from fsi_nsch.case.loading import load_case
from fsi_nsch.errors import CaseError, RunError
from fsi_nsch.forms.model import standard
from fsi_nsch.runs.launch import resume_case, run_case


def work(command: str, case: Case, folder: Path) -> str | None:
    """Do "run", "resume" or "critical" on this rank alone. Returns the cause if it fails."""
    try:
        if command == "critical":
            from fsi_nsch.studies.critical import critical_study  # a run needs no Matplotlib

            critical_study(
                case, folder, confirm=False, overwrite=True, quiet=True, comm=MPI.COMM_SELF
            )
        elif command == "resume":
            resume_case(folder, {}, quiet=True, comm=MPI.COMM_SELF, given=None)
        else:
            run_case(case, folder, True, quiet=True, comm=MPI.COMM_SELF, physics=standard())
    except (CaseError, RunError) as error:
        return str(error)
    return None


if __name__ == "__main__":
    sys.exit(work(sys.argv[1], load_case(json.load(sys.stdin)), Path(sys.argv[2])))
