"""Valid cases drawn at random: each ends in a sound result, or in a named cause."""

import re

import numpy as np
import pytest

import fsi_nsch

CAUSES = "no longer resolved|step collapsed|folds over itself"


def random_case(seed):
    random = np.random.default_rng(seed)

    def spread(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    def chance(part):
        return random.random() < part

    radius = spread(0.4, 2)
    length = radius * random.uniform(2, 6)
    keys = {
        "tube.radius": radius,
        "tube.length": length,
        "tube.geometry": "planar" if chance(0.3) else "axisymmetric",
        "fluids.cahn": radius * spread(0.04, 0.12),
        "fluids.peclet": spread(10, 1e4),
        "fluids.ohnesorge": spread(0.02, 50),
        "fluids.viscosity_ratio": spread(0.1, 1e4),
        "fluids.density_ratio": spread(0.5, 1e4),
        "fluids.bond": random.uniform(-3, 3) * chance(0.3),
        "wetting.angle": random.uniform(10, 170),
        "wetting.relaxation": spread(1e-4, 10) * chance(0.8),
        "time.end": spread(0.005, 0.1),
        "mesh.kind": str(random.choice(["automatic", "adaptive", "uniform"], p=[0.7, 0.2, 0.1])),
        "output.every": 0,
    }
    place = length * random.uniform(0.3, 0.7)
    shapes = [f"hypot(r, z - {place}) - {0.6 * radius}", f"{place} - z + 0.2*r*r"]
    keys |= {"tube.interface": str(random.choice(shapes))} if chance(0.25) else {}
    keys |= {} if "tube.interface" in keys else {"tube.meniscus": place}
    if chance(0.15):
        keys["tube.ends"] = "closed"
    else:
        pumped = {"flow.capillary": spread(1e-3, 2)}
        keys |= pumped if chance(0.7) else {"flow.pressure": random.uniform(-10, 10)}
        keys |= {"flow.waveform": "sin(20*t)"} if chance(0.2) else {}
    if chance(0.2):
        keys["tube.shape"] = f"1 + {random.uniform(-0.3, 0.3)}*sin(z/{radius})"
    if chance(0.4):
        keys |= {"wall.compliance": spread(1e-4, 0.05), "wall.poisson": random.uniform(0, 0.49)}
        keys |= {
            "wall.thickness": radius * spread(0.05, 1),
            "wall.surface_tension": 1 * chance(0.3),
        }
    elif "tube.shape" not in keys and chance(0.3):
        keys["tube.slip_length"] = "free" if chance(0.3) else spread(0.01, 1)
    return fsi_nsch.load_case({}, keys)


@pytest.mark.parametrize(
    "seed", [pytest.param(seed, marks=[pytest.mark.slow] * (seed >= 3)) for seed in range(203)]
)
def test_a_random_case_ends_in_a_result_or_a_named_cause(seed, tmp_path):
    try:
        result = fsi_nsch.run(random_case(seed), tmp_path, quiet=True)
    except fsi_nsch.RunError as error:
        print(f"\nseed {seed}: {error}")
        assert re.search(CAUSES, str(error)) and fsi_nsch.load(tmp_path).status == "failed"
    else:
        fluid = result.fields()
        assert all(np.isfinite(fluid[name]).all() for name in ("v", "p", "c", "mu"))
        assert result.series["mass_error"].max() <= 1e-3 or "mass_error" in str(result.summary)
