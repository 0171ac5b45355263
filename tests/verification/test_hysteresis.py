"""A contact line sticks between the receding and the advancing angle, and slips beyond them."""

import numpy as np
import pytest
from common import slip_case

import fsi_nsch

RECEDING, ADVANCING = 50.0, 80.0
COS_RECEDING, COS_ADVANCING = np.cos(np.radians([RECEDING, ADVANCING]))
HYSTERESIS = {"wetting.receding": RECEDING, "wetting.advancing": ADVANCING}
PLUG = {"tube.interface": "min(z - 1, 2 - z)"}
WATER = {"fluids.ohnesorge": 0.0075, "fluids.viscosity_ratio": 55, "fluids.density_ratio": 830}
PINNED = 5e-4
"""A pinned line may move by this much, about 0.01 Cn, while its angle changes."""


def run(folder, keys):
    return fsi_nsch.run(slip_case(keys), folder, quiet=True)


@pytest.mark.slow
def test_a_pinned_meniscus_holds_a_pressure_without_creeping(tmp_path):
    """The run lasts an hour in water. The meniscus starts flat, so at first the line advances."""
    series = run(tmp_path, HYSTERESIS | {"flow.pressure": 1.0, "time.end": 1e9}).series
    creep = np.ptp(series["z_cl"][series["t"] > 1e3])
    print(f"\nangle {series['theta_a'][-1]:.2f}°, creep {creep:.2g}")
    assert series["theta_a"][-1] == pytest.approx(np.degrees(np.arccos(1.0 / 2)), abs=0.2)
    assert np.ptp(series["z_cl"][series["theta_a"] < ADVANCING - 1]) < PINNED
    assert creep < PINNED / 10


def test_an_oscillating_flow_makes_the_line_stick_and_slip(tmp_path):
    keys = {"flow.capillary": 0.003, "flow.waveform": "sin(t/100)", "time.end": 500}
    result = run(tmp_path, HYSTERESIS | keys)
    t, z, angle, speed = (result.series[x][5:] for x in ("t", "z_cl", "theta_a", "Ca_cl"))
    between = (angle > RECEDING + 1) & (angle < ADVANCING - 1)
    for stuck in (between & (t < 200), between & (t > 200)):
        assert stuck.sum() >= 4 and np.ptp(z[stuck]) < PINNED
    assert angle[speed > 1e-3].max() < RECEDING and angle[speed < -1e-3].min() > ADVANCING
    # While it slips steadily, the line moves with the flow.
    assert np.interp([200, 490], t, speed) == pytest.approx(0.003 * np.sin([2, 4.9]), rel=0.1)
    assert result.summary["rejected_steps"] < result.summary["steps"] / 10


@pytest.mark.slow
@pytest.mark.parametrize(("capillary", "static"), [(0.003, RECEDING), (-0.003, ADVANCING)])
def test_a_moving_line_has_the_angle_of_one_without_hysteresis(tmp_path, capillary, static):
    keys = {"flow.capillary": capillary, "time.end": 250}
    moving = run(tmp_path / "hysteresis", keys | HYSTERESIS).series
    plain = run(tmp_path / "plain", keys | {"wetting.angle": static}).series
    print(f"\n{moving['theta_a'][-1]:.2f}°, against {plain['theta_a'][-1]:.2f}°")
    assert moving["Ca_cl"][-1] == pytest.approx(capillary, rel=0.01)
    assert moving["theta_a"][-1] == pytest.approx(plain["theta_a"][-1], abs=0.1)
    assert np.sign(capillary) * (static - moving["theta_a"][-1]) > 2


def plug_lines(result):
    """The times, and the z of the plug's two ends, which are its contact lines."""
    pieces = result.table("pieces")
    liquid = pieces["fluid"] == "liquid"
    return pieces["t"][liquid], np.column_stack([pieces["z_tail"], pieces["z_nose"]])[liquid]


@pytest.mark.slow
@pytest.mark.parametrize("fluids", [{}, WATER], ids=["glycerol", "water"])
def test_a_plug_holds_a_pressure_below_its_threshold(tmp_path, fluids):
    """The pressure rises slowly, since a sudden one would make a plug of water overshoot."""
    pressure = 0.8 * 2 * (COS_RECEDING - COS_ADVANCING)
    keys = {"flow.pressure": pressure, "flow.waveform": "min(t/5000, 1)", "time.end": 1e7}
    t, lines = plug_lines(run(tmp_path, HYSTERESIS | PLUG | fluids | keys))
    assert (t > 3e4).sum() >= 3
    assert np.ptp(lines[t > 3e4], axis=0).max() < PINNED


@pytest.mark.slow
def test_a_plug_moves_above_its_threshold(tmp_path):
    pressure = 1.1 * 2 * (COS_RECEDING - COS_ADVANCING)
    keys = {"flow.pressure": pressure, "time.end": 400, "tube.length": 4.5}
    result = run(tmp_path, HYSTERESIS | PLUG | keys)
    assert result.status == "end"
    _, lines = plug_lines(result)
    assert (lines[-1] - lines[0]).min() > 0.1
    assert result.series["Ca_cl"][-1] == pytest.approx(result.series["Ca_inlet"][-1], rel=0.03)


@pytest.mark.slow
def test_on_a_soft_wall_the_line_is_pinned_to_the_material(tmp_path):
    keys = {"flow.pressure": 1.2, "flow.waveform": "min(t/200, 1)", "time.end": 1e6}
    result = run(tmp_path, HYSTERESIS | keys | {"wall.compliance": 8e-3, "output.every": 2})
    series, wall = result.series, result.table("wall")
    times = np.unique(wall["t"])
    times = times[np.interp(times, series["t"], series["theta_a"]) < ADVANCING - 1]
    z = np.interp(times, series["t"], series["z_cl"])
    shift = [
        np.interp(at, wall["z"][wall["t"] == t], wall["u_z"][wall["t"] == t])
        for t, at in zip(times, z, strict=True)
    ]
    print(f"\nthe line moves by {np.ptp(z):.2g}, and by {np.ptp(z - shift):.2g} on the material")
    assert np.ptp(z - shift) < 2 * PINNED
    assert np.ptp(z) > 10 * PINNED
