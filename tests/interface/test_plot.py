"""Pictures that a script draws under `mpiexec`."""

import sys

from processes import command

SCRIPT = """
import sys
from mpi4py import MPI
import fsi_nsch
from fsi_nsch import plot
if MPI.COMM_WORLD.rank == 0:
    plot.cutaway({"run": fsi_nsch.load(sys.argv[1])}, sys.argv[2])
"""


def test_the_cutaways_own_process_does_not_join_the_mpi_job(run_small, tmp_path):
    folder, picture = run_small(time__end=1e-3).folder, tmp_path / "cutaway.png"
    done = command("-c", SCRIPT, folder, picture, ranks=2, program=sys.executable)
    assert done.returncode == 0, done.stderr
    assert picture.exists() or "PyVista found no way to render" in done.stderr
