"""One manufactured solution of the whole model, on the unit box inside a wall.

The wetted wall lies at r = λ(z, t), with λ² = 1 + a(t) sin πz. The stream function
Q(z, t) (2s - s²), with s = r²/λ² and ∂Q/∂z = -λ ∂λ/∂t, gives a solenoidal flow that moves with it.
"""

from types import SimpleNamespace

import numpy as np
import strong
import ufl
from harness import Box
from ufl import dot, pi

from fsi_nsch.forms import standard

PARAMETERS = {
    "ohnesorge": 0.7,
    "cahn": 0.6,
    "bond": 1.5,
    "peclet": 3.0,
    "cos_angle": 0.5,
    "shear_modulus": 4.0,
    "bulk_modulus": 10.0,
}


def exact(space, par, lib=ufl):
    """The fields, from the coordinates in `space`. `lib` is UFL or NumPy."""
    rr, z, phase = space.rr, space.z, par.frequency * space.t + 0.5
    sine, cosine = lib.sin(pi * z), lib.cos(pi * z)
    a, a_rate = par.bulge * lib.sin(phase), par.bulge * par.frequency * lib.cos(phase)
    area = 1 + a * sine
    Q, s = a_rate * cosine / (2 * pi) + 0.3 * lib.cos(phase), rr / area
    radial = a_rate * sine * (2 - s) / 2 + 2 * Q * (1 - s) * a * pi * cosine / area
    inside = (rr - 1) * 0.04 * lib.sin(z + phase), (rr - 1) * 0.06 * lib.cos(2 * z - phase)
    inside_rate = (rr - 1) * 0.04 * lib.cos(z + phase), (rr - 1) * 0.06 * lib.sin(2 * z - phase)
    return SimpleNamespace(
        v=space.vector(radial / area, 4 * Q * (1 - s) / area),
        p_m=lib.cos(rr + 2 * z + phase),
        c=0.8 * lib.sin(2 * z - rr - phase),
        mu=lib.cos(1.5 * rr - z + phase),
        u=space.vector(lib.sqrt(area) - 1 + inside[0], inside[1]),
        u_rate=space.vector(
            a_rate * sine / (2 * lib.sqrt(area)) + par.frequency * inside_rate[0],
            par.frequency * inside_rate[1],
        ),
    )


def fluid_strong(s):
    space = strong.Space(s)
    e = exact(space, s.par)
    return space, e, strong.Fluid(space, s.par, e.v, e.p_m, e.c, e.mu)


def body_force(s):
    return fluid_strong(s)[2].momentum


def normal(s):
    return ufl.as_vector([*ufl.FacetNormal(s.geo.cells.ufl_domain()), 0])


def fluid_sources(s):
    (space, e, left), w, n, r = fluid_strong(s), s.test, normal(s), s.geo.x[0]
    fluxes = (
        -dot(w.v, left.stress * n)
        - w.c * dot(space.grad(e.mu), n) / s.par.peclet
        + w.mu * strong.K * s.par.cahn * dot(space.grad(e.c), n)
    )
    form = -(w.c * left.phase + w.mu * left.potential) * r * s.geo.cells
    form -= w.mu * left.h_w * r * s.geo.sides["wall"]
    pull = strong.K * s.par.cahn * space.grad(e.c)[0] ** 2 * dot(w.v, n) * r
    form += pull * s.geo.sides["inlet"] + pull * s.geo.sides["outlet"]
    return sum((fluxes * r * s.geo.sides[side] for side in ("wall", "inlet", "outlet")), form)


def wall_sources(s):
    space, r = strong.Space(s), s.geo.x[0]
    left = strong.Wall(space, s.par, exact(space, s.par).u)
    traction = dot(s.test.v, left.stress * normal(s)) * r
    form = -dot(s.test.v, left.momentum) * r * s.geo.cells
    return form - traction * s.geo.sides["wall"] - traction * s.geo.sides["outside"]


def forced_physics():
    forced = standard().without("backflow").with_forces(body_force).with_terms(fluid_sources)
    return forced.with_terms(wall_sources, region="wall")


UNKNOWN = {
    "cahn-hilliard": [("fluid", "c"), ("fluid", "mu")],
    "navier-stokes": [("fluid", "v"), ("fluid", "p_m")],
    "wall": [("wall", "u"), ("wall", "v")],
    "coupled": [("fluid", name) for name in ("v", "p_m", "c", "mu")]
    + [("wall", "u"), ("wall", "v")],
}


class Manufactured:
    """Solves for the fields of one problem of `UNKNOWN`, and holds the others at their values."""

    def __init__(self, problem, cells, frequency, **parameters):
        soft = problem in ("wall", "coupled")
        self.unknown, self.slide = UNKNOWN[problem], 0.08 * soft
        self.par = SimpleNamespace(frequency=frequency, bulge=0.2 * soft)
        self.box = box = Box([cells, cells], wall_cells=soft * cells // 2, physics=forced_physics())
        for key in UNKNOWN["coupled"]:
            if key not in self.unknown and key[0] in box.spaces:
                box.numbering.dirichlet[box.of(*key)] = True
        box.fix("fluid", "v", "inlet" if soft else "inlet wall")
        box.fix("fluid", "v", "axis", 0)
        if soft:
            box.fix("wall", "u", "inlet outlet")
            box.fix("wall", "v", "inlet outlet")
        box.build(**PARAMETERS, **vars(self.par), **parameters)

    def undeformed(self, time):
        """Both meshes slide along z, as they do when they follow a meniscus."""
        shift = self.slide * np.sin(self.par.frequency * time)
        return {
            name: x + [0, shift] * np.sin(np.pi * x[:, 1:]) for name, x in self.box.points.items()
        }

    def fields(self, r, z, time):
        space = SimpleNamespace(
            rr=r * r, z=z, t=time, vector=lambda over_r, axial: (r * over_r, axial)
        )
        return exact(space, self.par, np)

    def values(self, time):
        def field(key):
            name = "u_rate" if key == ("wall", "v") else key[1]
            return lambda r, z: getattr(self.fields(r, z, time), name)

        box, points = self.box, self.undeformed(time)
        functions = {key: field(key) for key in UNKNOWN["coupled"] if key[0] in box.spaces}
        return box.interpolate(functions, box.deform(points, box.interpolate(functions, points)))

    def errors(self, times):
        """The error of each unknown field after steps to these times, weighted for an L2 norm."""
        box = self.box.start(self.values(0.0), tolerance=1e-8)
        for time in times:
            frame = box.step(time, self.values(time), self.undeformed(time))
        errors = {}
        for region, name in self.unknown:
            r, z, computed = box.sample(region, name)
            key = "u_rate" if (region, name) == ("wall", "v") else name
            error = computed - getattr(self.fields(r, z, frame.time), key)
            errors[f"{region} {name}"] = error * np.sqrt(r / r.sum())
        return errors
