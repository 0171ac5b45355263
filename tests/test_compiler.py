import logging

from mpi4py import MPI

import pytest

from fsi_nsch.solver import compiler
from fsi_nsch.splines import SplineSpace
from fsi_nsch.splines.patch import Patch


def test_compiling_is_announced_once_and_survives_an_unfinished_attempt(
    tmp_path, monkeypatch, caplog
):
    monkeypatch.setattr(compiler, "_cache_root", lambda: tmp_path)
    caplog.set_level(logging.INFO, "fsi_nsch")
    patch = Patch(SplineSpace.uniform(2, [2, 3]), MPI.COMM_SELF)
    form = 1 * patch.measures({}, 2)[0]

    def announcements():
        assert patch.assemble_scalar(compiler.compile_form(form, "area")) == pytest.approx(6)
        return caplog.text.count("Compiling the area")

    assert [announcements(), announcements()] == [1, 1]
    next(tmp_path.glob("*/*.c.cached")).unlink()
    assert announcements() == 2
