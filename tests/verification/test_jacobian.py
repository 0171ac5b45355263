"""Taylor tests: what the Jacobian leaves of a residual's change must be of second order."""

from dataclasses import replace

import numpy as np
import pytest
from harness import Box, fitted_order

from fsi_nsch.forms import standard
from fsi_nsch.problem.system import Stage


def taylor_order(box, move_wetted_wall):
    rng = np.random.default_rng(0)
    box.fix("fluid", "v", "axis", 0)
    system, size = box.build(cos_angle=0.4, surface_tension=0.7).system, box.numbering.size
    values, direction = rng.uniform(-0.7, 0.7, (2, size))
    if "wall" in box.spaces:
        values[box.of("wall", "u")] *= 0.01
        direction[box.of("wall", "u")] *= 0.01
        direction[box.of("wall", "u", (0, 0))] *= move_wetted_wall
    direction[box.numbering.dirichlet] = 0
    points = box.deform(box.points, values)
    motion = {name: rng.uniform(-1, 1, x.shape) - 3 * x for name, x in points.items()}
    system.begin(Stage(0.0, 3.0, 2.0, values, rng.uniform(-1, 1, size), points, motion))

    solver = system.linear_solver()
    solver.set_values(system.jacobian(values))
    vector, change = solver.matrix.createVecs()
    vector.array[:] = direction[system.free]
    solver.matrix.mult(vector, change)
    start, steps = system.residual(values), 10.0 ** -np.arange(2, 6)
    left = [system.residual(values + h * direction) - start - h * change.array for h in steps]
    return fitted_order(steps, np.linalg.norm(left, axis=1))


def test_rigid_tube():
    assert taylor_order(Box([7, 6]), False) == pytest.approx(2, abs=0.02)


def test_fluid_and_wall_on_a_still_mesh():
    assert taylor_order(Box([7, 6], wall_cells=3), False) == pytest.approx(2, abs=0.02)


def test_mesh_terms():
    """Exact but for the VMS terms."""
    box = Box([7, 6], wall_cells=3, physics=replace(standard(), subscale_terms=()))
    assert taylor_order(box, True) == pytest.approx(2, abs=0.02)
