"""The VMS terms against their formula.

They vanish with the residual, so no convergence test can see them. Here fields that the splines
hold exactly, and that solve nothing, go through the forms and through the strong equations.
"""

import numpy as np
import pytest
import strong
import ufl
from harness import Box
from ufl import dot, inner, outer

from fsi_nsch.fem.compiler import compile_form
from fsi_nsch.fem.kernel import Kernel
from fsi_nsch.problem.system import Stage

CELLS, LENGTH, INVERSE_STEP = np.array([3, 2]), 1.5, 4.0


def fields(rr, z, t, vector):
    return {
        "v": vector(2 * z - z * z + t * z, 2 + 3 * rr * z - z * z * t + t * rr),
        "p_m": 5 * z * z - 8 * rr * z,
        "c": 0.5 * rr * z - 0.3 * z * z + 0.1,
        "mu": 0 * z,
    }


def weights(rr, z, t, vector):
    return {"v": vector(z * z - 1, rr * z + z), "p_m": rr - z * z, "c": 1 + rr * z, "mu": 0 * z}


def mesh_velocity(rr, z, t, vector):
    return {"v": vector(-0.7 * z, 1.5 - rr)}


def by_formula(state):
    space = strong.Space(state)
    at = space.rr, space.z, space.t, space.vector
    f, w, grad, div = fields(*at), weights(*at), space.grad, space.div
    left, moving = strong.Fluid(space, state.par, **f), mesh_velocity(*at)["v"]
    a, rho = f["v"] - moving, left.rho
    # The fields' rates are given at fixed mesh points, so it is a that convects.
    momentum = left.momentum - rho * grad(f["v"]) * moving
    g_r, g_z = (2 * CELLS / [1, LENGTH]) ** 2
    rates = 4 * INVERSE_STEP**2 + g_r * a[0] ** 2 + g_z * a[1] ** 2
    b = grad(left.eta)
    viscous = left.eta**2 * (g_r**2 + g_z**2) / 12 + g_r * b[0] ** 2 + g_z * b[1] ** 2
    tau = 1 / ufl.sqrt(rho**2 * rates + viscous)
    v_fine, p_fine = -tau * momentum, -div(f["v"]) / (tau * (g_r + g_z))
    terms = (
        -dot(grad(w["p_m"]), v_fine)
        - div(w["v"]) * p_fine
        + dot(w["v"], rho * grad(f["v"]) * v_fine)
        - inner(grad(w["v"]), rho * outer(v_fine, a + v_fine))
        + w["c"] * dot(v_fine, grad(f["c"]))
    )
    return terms * space.x * state.geo.cells


def test_the_vms_terms_are_those_of_the_model():
    box = Box(list(CELLS), length=LENGTH).build(ohnesorge=0.8, cahn=2.0, bond=3.0)

    def control(function, t=0.0):
        def part(name):
            return lambda r, z: function(r * r, z, t, lambda over_r, axial: (r * over_r, axial))[
                name
            ]

        return box.interpolate({("fluid", n): part(n) for n in function(0, 0, 0, lambda *_: 0)})

    values, moving = control(fields), control(mesh_velocity)
    rate = control(fields, 1.0) - values
    motion = {"fluid": moving[box.of("fluid", "v")]}
    box.system.begin(Stage(0.0, 0.0, INVERSE_STEP, values, rate, box.points, motion))
    box.system.load(values, box.points)

    region, physics = box.system.regions["fluid"], box.physics
    whole, galerkin = (
        Kernel.of(region.patch, form(region.state), "residual").vector()
        for form in (physics.fluid_residual, physics.galerkin_residual)
    )
    ours = ((whole - galerkin) * control(weights)[box.numbering.index["fluid"]]).sum()
    expected = region.patch.assemble_scalar(compile_form(by_formula(region.state), "formula"))
    assert ours == pytest.approx(expected, rel=1e-9)
