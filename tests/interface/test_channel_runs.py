"""Small runs in three dimensions: symmetry, ranks, output and added physics."""

import json

import numpy as np
import pytest
import ufl
from processes import command
from pytest import approx

import fsi_nsch
from fsi_nsch.forms import Dirichlet, standard

COARSE = {
    "tube": {"geometry": "rectangular", "length": 3, "meniscus": 1.5},
    "fluids": {"cahn": 0.2, "peclet": 10},
    "flow": {"capillary": 0.1},
    "mesh": {"refinement": 0.55},
    "time": {"step": 0.1, "end": 1},
}
ROOF = {"wall.compliance": 2e-3, "wall.sides": "roof", "wall.thickness": 0.3}
COLUMNS = ("z_tip", "z_cl", "z_side", "z_corner", "p_inlet", "air_volume", "u_max")


def run(folder, keys=None, **options):
    return fsi_nsch.run(fsi_nsch.load_case(COARSE, keys), folder, quiet=True, **options)


def last(result):
    return [result.series[name][-1] for name in COLUMNS]


def test_a_quarter_gives_the_answer_of_a_half_and_is_drawn_whole(tmp_path):
    quarter, half = (run(tmp_path / x, {"tube.symmetry": x}) for x in ("quarter", "half"))
    assert last(quarter) == approx(last(half), rel=5e-3)
    assert quarter.series["air_volume"][-1] == approx(4 * (1.5 + 0.1), rel=1e-3)
    assert quarter.series["z_side"] == approx(quarter.series["z_cl"], abs=1e-3)
    assert quarter.series["z_corner"][-1] < quarter.series["z_cl"][-1]
    fields = half.fields()
    assert fields.bounds == approx((0, 1, -1, 1, 0, 3)) and fields.volume == approx(6)
    assert fields["v"][:, 2].max() > 3 * abs(fields["v"][:, :2]).max()
    page = fsi_nsch.report(tmp_path / "quarter").read_text()
    assert "rectangular channel in three dimensions" in page and "cut open" in page


def test_a_soft_channel_bulges_and_keeps_its_air(tmp_path):
    keys = {"wall.compliance": 2e-3, "wall.thickness": 0.3, "mesh.refinement": 0.5, "time.end": 0.3}
    result = run(tmp_path, keys)
    wall = result.fields(region="wall")
    assert wall["u"][:, 0].max() == approx(wall["u"][:, 1].max(), rel=1e-2)
    assert wall["u"][:, 0].max() > 1e-3 and result.series["mass_error"].max() < 1e-3


@pytest.mark.slow
def test_a_soft_roof_resumes_on_other_ranks(tmp_path):
    whole = run(tmp_path / "whole", ROOF | {"output.times": [0.4]})
    run(tmp_path / "parts", ROOF | {"time.end": 0.4})
    done = command("resume", tmp_path / "parts", "--end", 1, ranks=2)
    assert done.returncode == 0, done.stderr
    resumed = fsi_nsch.load(tmp_path / "parts")
    assert last(resumed) == approx(last(whole), rel=1e-4)
    wall = resumed.fields(region="wall")
    assert wall["u"][:, 1].max() == approx(whole.series["u_max"][-1], rel=0.1)
    assert wall["u"][:, 1].max() > 5e-3 and resumed.series["mass_error"].max() < 1e-3


@pytest.mark.slow
def test_multigrid_resumes_a_soft_channel_on_three_ranks_with_the_result_of_the_lu(tmp_path):
    keys = {"wall.compliance": 2e-3, "wall.thickness": 0.3, "mesh.refinement": 0.7, "time.end": 0.5}
    whole = run(tmp_path / "whole", keys | {"output.times": [0.2]})
    assert whole.summary["unknowns"] > 12_000  # A smaller system has no coarser level.
    run(tmp_path / "parts", keys | {"time.end": 0.2, "solver.linear": "multigrid"})
    done = command("resume", tmp_path / "parts", "--end", 0.5, ranks=3)
    assert done.returncode == 0 and "multigrid goes on" not in done.stderr, done.stderr
    assert last(fsi_nsch.load(tmp_path / "parts")) == approx(last(whole), rel=2e-3)


@pytest.mark.slow
def test_gravity_across_a_channel_acts_alike_along_x_and_y(tmp_path):
    """The liquid slumps toward the floor, and the open end draws nothing in."""
    keys = {"fluids.bond": 1.0, "flow.capillary": 0, "wetting.angle": 90}
    along_x, along_y = (
        run(
            tmp_path / str(k),
            keys | {"fluids.gravity_direction": [-(k == 0) * 1, -(k == 1) * 1, 0]},
        )
        for k in range(2)
    )
    assert along_y.series["z_cl"][-1] > 1.505
    assert along_x.series["z_side"][-1] == approx(along_y.series["z_cl"][-1], abs=1e-3)
    outlet = along_y.fields().points[:, 2] > 3 - 1e-9
    speeds = np.linalg.norm(along_y.fields()["v"], axis=1)
    assert speeds[outlet].max() < 0.2 * speeds.max()


@pytest.mark.slow
def test_a_field_that_was_written_for_a_tube_carries_over(tmp_path):
    """Conduction between the ends has the exact solution T = z + y² - x²."""

    def conduction(s):
        return (s.test.T * s.ddt("T") + ufl.dot(s.geo.grad(s.test.T), s.geo.grad(s.T))) * s.geo.dx

    def exact(s):
        return s.geo.x[1] + s.geo.x[0] ** 2 - s.geo.x[2] ** 2

    physics = standard().with_field("T", initial=lambda r, z: z + r * r).with_terms(conduction)
    sides = (Dirichlet("T", side, exact) for side in ("inlet", "outlet", "wall"))
    case = fsi_nsch.load_case(COARSE, {"time.end": 5, "mesh.refinement": 0.7})
    with fsi_nsch.Simulation(
        case, tmp_path, physics=physics.with_boundary_conditions(*sides)
    ) as sim:
        sim.advance()
        assert sim.probe("T", (0.2, 0.6, 2.0)) == approx(2.32, abs=0.01)
        assert sim.probe("v", (0, 0, 0))[2] == approx(0.2096, rel=0.02)
        with pytest.raises(fsi_nsch.CaseError, match="as far as it is solved"):
            sim.probe("T", (-0.5, 0, 1))


@pytest.mark.slow
def test_sweep_and_converge_take_a_channel(tmp_path):
    case = fsi_nsch.load_case(COARSE, {"time.end": 30, "time.stop_at": "onset", "tube.length": 5})
    swept = fsi_nsch.sweep(case, tmp_path / "sweep", vary={"flow.capillary": [0.4, 0.8]}, jobs=1)
    slower, faster = swept.table("sweep")["onset_time"]
    assert slower > 1.5 * faster
    study = fsi_nsch.converge(
        fsi_nsch.load_case(case, {"flow.capillary": 0.4}), tmp_path / "c", jobs=1
    )
    assert "onset_time" in json.dumps(study.summary["quantities"])


@pytest.mark.slow
def test_runs_settle_below_the_critical_speed_and_leave_rivulets_above_it(tmp_path):
    keys = {
        "fluids.cahn": 0.15,
        "fluids.peclet": 20,
        "wetting.relaxation": 4,
        "mesh.refinement": 0.7,
    }
    study = fsi_nsch.critical(fsi_nsch.load_case(COARSE, keys), tmp_path / "branch", quiet=True)
    critical, branch = study.summary["critical_capillary"], study.table("branch")
    assert study.summary["limit"] == "rivulets"
    keys |= {"tube.length": 24, "time.end": 1000, "output.every": 0}
    slow, fast = (
        run(
            tmp_path / str(x),
            keys | {"flow.capillary": x * critical, "time.end": travel / (x * critical)},
        )
        for x, travel in ((0.7, 18), (1.2, 12))
    )
    settled, growing = (x.series["z_tip"] - x.series["z_corner"] for x in (slow, fast))
    assert settled[-1] == approx(np.interp(0.7 * critical, branch["Ca"], branch["L_cli"]), rel=0.03)
    assert growing[-1] > branch["L_cli"][-1]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"wetting.angle": 40}, "Concus and Finn"),
        ({"fluids.bond": 1, "fluids.gravity_direction": [0, -1, 0]}, "acts across the channel"),
    ],
)
def test_a_channel_without_a_steady_branch_is_refused(keys, cause, tmp_path):
    with pytest.raises(fsi_nsch.CaseError, match=cause):
        fsi_nsch.critical(fsi_nsch.load_case(COARSE, keys), tmp_path)


@pytest.mark.slow
def test_with_a_slip_length_the_branch_ends_near_the_critical_speed_of_a_round_tube(tmp_path):
    """The middle of a wall limits it. A tube's 0.01903 is from a sharp interface."""
    keys = {"fluids.cahn": 0.12, "fluids.peclet": 0.1 / 0.12**2, "mesh.refinement": 0.8}
    case = fsi_nsch.load_case(COARSE, keys | {"wetting.slip_length": 1e-5})
    summary = fsi_nsch.critical(case, tmp_path, quiet=True).summary
    assert summary["limit"] == "plateau" and "lower bound" in summary["warnings"][-1]
    assert summary["critical_capillary"] == approx(0.01903, rel=0.05)
