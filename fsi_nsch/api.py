"""The entry points. They check their input before they load the solver, which takes a second."""

import os
from pathlib import Path

from fsi_nsch.case_file import CaseSource, load_case
from fsi_nsch.result import Result


def run(
    case: CaseSource, out: str | os.PathLike[str], *, overwrite: bool = False, quiet: bool = False
) -> Result:
    """Run a case (a TOML file, a mapping of tables or a `Case`) into the folder `out`.

    Under `mpiexec`, call it on every rank. `quiet` hides the progress, but not warnings.
    Raises `CaseError` for a bad case or a folder that holds results, and `RunError` if the run
    cannot go on.
    """
    checked = load_case(case)
    from mpi4py import MPI

    from fsi_nsch.runner import run_case

    return run_case(checked, Path(out), overwrite, quiet, MPI.COMM_WORLD)
