"""Several MPI ranks give the answer of one, and each holds only its part."""

import json

import pytest
from common import ROOT, small_case
from processes import command

import fsi_nsch

SOFT = {"wall.compliance": 5e-3, "fluids.cahn": 0.06}
CASES = {
    "rigid": {"time.end": 0.3},
    "split": SOFT | {"time.end": 0.1, "solver.linear": "fieldsplit"},
    "adaptive": SOFT | {"mesh.kind": "adaptive", "flow.capillary": 0.5, "time.end": 1.2},
    "thread": {"fluids.cahn": 0.06, "wetting.angle": 115, "flow.capillary": 0.55}
    | {"tube.length": 12, "time.end": 30, "time.stop_at": "pinch-off"},
}
QUICK = [("rigid", 4), ("split", 2), ("adaptive", 3)]
EVERY = [
    pytest.param(name, ranks, marks=[] if (name, ranks) in QUICK else pytest.mark.slow)
    for name in CASES
    for ranks in (2, 3, 4)
]


@pytest.mark.parametrize(("name", "ranks"), EVERY)
def test_ranks_give_the_serial_answer(case_file, tmp_path, name, ranks):
    one = fsi_nsch.run(small_case(**CASES[name]), tmp_path / "one", quiet=True)
    settings = [word for item in CASES[name].items() for word in ("--set", "{}={}".format(*item))]
    done = command("run", case_file, "--out", tmp_path / "many", *settings, ranks=ranks)
    assert done.returncode == 0, done.stderr
    many = fsi_nsch.load(tmp_path / "many")
    assert (many.summary["ranks"], many.status) == (ranks, one.status)
    assert (one.summary["meshes"] > 1) == (name in ("adaptive", "thread"))
    for column in ("t", "z_tip", "z_cl", "r_cl", "u_max", "air_volume"):
        assert many.series[column][-1] == pytest.approx(one.series[column][-1], rel=1e-5, abs=1e-5)
    ours, theirs = many.fields(), one.fields()
    assert ours.n_cells == theirs.n_cells
    assert ours.points == pytest.approx(theirs.points, abs=1e-4)
    assert ours["c"] == pytest.approx(theirs["c"], abs=1e-3)


def test_no_rank_holds_a_whole_field_or_matrix():
    done = command(ROOT / "tests/support/shares.py", program="python", ranks=4)
    assert done.returncode == 0, done.stderr
    for name, shares in json.loads(done.stdout).items():
        assert 1 - 1e-9 <= sum(shares) < 1.5 and max(shares) < 0.5, name
