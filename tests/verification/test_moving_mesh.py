"""The answer must not depend on how the mesh moves."""

import numpy as np
import pytest
from harness import Box

from fsi_nsch.meshes.quality import inverted_cell
from fsi_nsch.problem.interface import find_interface

SPEED = 0.3


def wobble(box, time):
    r, z = box.points["fluid"].T
    bump = np.sin(np.pi * z / z.max()) * np.sin(5 * time)
    return {
        "fluid": np.column_stack(
            [r + 0.1 * bump * np.sin(np.pi * r), z + 0.2 * bump * (1 - r * r / 2)]
        )
    }


def plug_flow(cells, c):
    box = Box(cells, length=3.0)
    box.fix("fluid", "v", "inlet wall")
    box.fix("fluid", "v", "axis outlet", 0)
    box.build().start(box.interpolate({("fluid", "v"): lambda r, z: (0, SPEED), ("fluid", "c"): c}))
    for time in np.linspace(0, 0.9, 31)[1:]:
        box.step(time, points=wobble(box, time))
    return box


def test_a_uniform_flow_stays_uniform():
    box = plug_flow([5, 8], lambda r, z: 1)
    assert abs(box.stepper.frame.points["fluid"] - box.points["fluid"]).max() > 0.15
    for field, expected in {"v": [[0], [SPEED]], "p_m": 0, "c": 1, "mu": 0}.items():
        assert abs(box.sample("fluid", field)[2] - expected).max() < 1e-9


def test_a_flat_interface_travels_with_the_flow():
    box = plug_flow([8, 45], lambda r, z: np.tanh((z - 1.3) / (0.1 * np.sqrt(2))))
    frame = box.stepper.frame
    c = frame.values[box.of("fluid", "c")[:, 0]]
    meniscus = find_interface(box.slabs["fluid"], c, frame.points["fluid"]).meniscus
    assert meniscus.points[:, 1] == pytest.approx(1.3 + SPEED * frame.time, abs=3e-3)


def test_the_fluid_mesh_follows_a_bulging_wall_without_folding():
    box = Box([10, 20], length=3.0, wall_cells=2).build()
    values = box.interpolate({("wall", "u"): lambda r, z: (z * (3 - z) / 4, z * (3 - z) / 10)})
    moved = box.deform(box.points, values)["fluid"]
    shift, space = moved - box.points["fluid"], box.spaces["fluid"]
    assert shift[space.side(0, 1)] == pytest.approx(values[box.of("wall", "u", (0, 0))])
    assert abs(shift[space.side(0, 0), 0]).max() == 0
    assert shift[space.size // 2 + space.shape[0] // 2, 0] > 0.1
    assert inverted_cell(box.slabs["fluid"], moved) is None
