"""Tensor fields, through the Oldroyd-B liquid of `demos/oldroyd_b.py`."""

import re

import numpy as np
import pytest
from common import demo

import fsi_nsch

OLDROYD_B = demo("oldroyd_b")


def test_the_demo_has_the_exact_pipe_flow(tmp_path, capsys):
    """With λ γ̇ = r: A_rr = A_φφ = 1, A_rz = -r and A_zz = 1 + 2 r²."""
    OLDROYD_B["demo"](tmp_path, False)
    printed = dict(re.findall(r"^(\S.*?) {2,}([\d.]+) ", capsys.readouterr().out, re.M))
    assert float(printed["Speed on the axis"]) == pytest.approx(0.2, rel=3e-3)
    assert float(printed["Pressure gradient"]) == pytest.approx(0.8, rel=3e-3)
    assert float(printed["A_zz at the wall"]) == pytest.approx(3, rel=3e-3)

    fluid = fsi_nsch.load(tmp_path).fields()
    downstream = abs(fluid.points[:, 1] - 6) < 1
    r, zero = fluid.points[downstream, 0], 0 * fluid.points[downstream, 0]
    exact = np.column_stack([1 + zero, -r, zero, -r, 1 + 2 * r * r, zero, zero, zero, 1 + zero])
    assert fluid["A"][downstream] == pytest.approx(exact, abs=3e-3)
