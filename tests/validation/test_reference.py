"""The paper's cases at full size, against an independent solution of the same equations."""

import runpy
from pathlib import Path

import pytest
from common import assert_no_dearer

BENCHMARK = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "reference.py"))
QUICK = {"rigid drainage"}
COUNTS = {
    "rigid drainage": (24, 10, 108),
    "rigid imbibition": (23, 9, 110),
    "soft imbibition": (116, 26, 514),
}


@pytest.mark.parametrize(
    "name",
    [n if n in QUICK else pytest.param(n, marks=pytest.mark.slow) for n in BENCHMARK["CASES"]],
)
def test_reference_values(name, tmp_path):
    result, rows = BENCHMARK["compare"](name, tmp_path)
    for quantity, ours, expected, tolerance in rows:
        assert ours == pytest.approx(expected, abs=tolerance), quantity
    assert result.series["mass_error"].max() < 1e-3
    # The paper's soft tubes at 115° are loaded close to their limits, and a run says so.
    loaded = result.summary["case"]["wetting"]["angle"] == 115
    for text in result.summary["warnings"]:
        assert loaded and ("balloon" in text or "out of round" in text)
    if name in COUNTS:
        assert_no_dearer(result, *COUNTS[name])
