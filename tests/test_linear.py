from mpi4py import MPI

import numpy as np
import pytest

from fsi_nsch.errors import StepFailure
from fsi_nsch.solver.linear import DirectSolver, block_entries


def test_a_failed_factorisation_does_not_spoil_the_next():
    both = np.array([[0, 1]])
    solver = DirectSolver(MPI.COMM_SELF, 2, [block_entries(both, both)])
    solver.set_values([np.ones((2, 2))])
    with pytest.raises(StepFailure, match="factorisation failed"):
        solver.factor()
    solver.set_values([np.array([[2.0, 1.0], [0.0, 4.0]])])
    solver.factor()
    assert solver.solve(np.array([4.0, 8.0])) == pytest.approx([1, 2])
