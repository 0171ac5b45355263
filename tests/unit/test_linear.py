"""The linear solvers: failure, precision, the field split, and the user's options."""

from mpi4py import MPI

import numpy as np
import pytest
from processes import command

from fsi_nsch.errors import StepFailure
from fsi_nsch.solvers.linear import LinearSolver
from fsi_nsch.solvers.newton import Newton
from fsi_nsch.solvers.petsc_layout import Blocks, PetscLayout


def two_by_two(**options):
    both, first = np.array([[0, 1]]), np.zeros(1, dtype=int)
    unknowns = PetscLayout(MPI.COMM_SELF, both[0], np.zeros((2, 2), dtype=int))
    return LinearSolver(unknowns, [Blocks(both, both, first, first)], **options)


def test_a_failed_factorisation_does_not_spoil_the_next():
    solver = two_by_two()
    solver.set_values([np.ones((1, 2, 2))])
    with pytest.raises(StepFailure, match="factorisation failed"):
        solver.factor()
    solver.set_values([np.array([[[2.0, 1.0], [0.0, 4.0]]])])
    solver.factor()
    assert solver.solve(np.array([4.0, 8.0])) == pytest.approx([1, 2])


@pytest.mark.parametrize(
    ("gap", "single_precision"), [(1e-2, True), (1.5e-7, False), (1e-9, False)]
)
def test_single_precision_is_given_up_where_it_fails(gap, single_precision):
    matrix, exact = np.array([[1, 1], [1, 1 + gap]]), np.array([0.3, 0.9])

    class Linear:
        free = np.arange(2)

        def residual(self, values):
            return matrix @ (values - exact)

        def jacobian(self, values):
            return [matrix[None]]

    newton = Newton(Linear(), two_by_two(single_precision=True), 1e-8, True)
    assert newton.solve(np.zeros(2), np.array([1.0, 3.0])) == pytest.approx(exact)
    assert newton.solver.single_precision == single_precision


@pytest.mark.parametrize("compliance", [0, 5e-3])
def test_the_field_split_gives_the_same_answer_in_few_iterations(run_small, compliance):
    keys = {"wall__compliance": compliance, "time__end": 0.2}
    direct, counts = run_small("direct", **keys), []
    for refinement in (2, 1):
        split = run_small(
            str(refinement), solver__linear="fieldsplit", mesh__refinement=refinement, **keys
        )
        counts.append(split.summary["linear_iterations"] / split.summary["residuals"])
    for name in ("z_tip", "z_cl"):
        assert split.series[name][-1] == pytest.approx(direct.series[name][-1], abs=1e-5)
    assert 1 < counts[0] < 1.3 * counts[1] < 10


def test_the_users_petsc_options_prevail_and_a_wrong_one_is_named(case_file, tmp_path):
    def run(options):
        words = ["run", case_file, "--out", tmp_path, "--overwrite", "--set", "time.end=1e-3"]
        return command(*words, env={"PETSC_OPTIONS": options})

    done = run("-ksp_type bcgs -pc_factor_mat_solver_type petsc -ksp_view")
    assert done.returncode == 0 and "type: bcgs" in done.stdout and "mumps" not in done.stdout
    done = run("-pc_type wrong")
    assert done.returncode == 1 and "PC type wrong" in done.stderr
    assert "Traceback" not in done.stderr
