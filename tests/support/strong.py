"""The strong equations, written apart from the weak forms.

Everything here is three-dimensional and Cartesian, (x, z, y), and is read off in the plane y = 0,
where x is r. So no hoop term is written by hand, and nothing is taken from `fsi_nsch.forms`.
"""

from math import sqrt

import ufl
from ufl import Identity, diff, dot, outer

K = 3 / (2 * sqrt(2))
UP = ufl.as_vector([0, 1, 0])


class Space:
    """Independent variables, placed at the points of a mesh."""

    def __init__(self, state):
        r, z = ufl.SpatialCoordinate(state.geo.cells.ufl_domain())
        self.X = ufl.variable(ufl.as_vector([r, z, 0]))
        self.t = ufl.variable(state.par.time)
        self.x, self.z, self.y = (self.X[i] for i in range(3))
        self.rr = self.x * self.x + self.y * self.y

    def vector(self, radial_over_r, axial):
        return ufl.as_vector([self.x * radial_over_r, axial, self.y * radial_over_r])

    def grad(self, f):
        return diff(f, self.X)

    def div(self, f):
        gradient = self.grad(f)
        return gradient[..., 0, 0] + gradient[..., 1, 1] + gradient[..., 2, 2]

    def ddt(self, f):
        return diff(f, self.t)


class Fluid:
    """What given fields leave over in each equation of the fluid. Needs |c| < 1."""

    def __init__(self, space, par, v, p_m, c, mu):
        grad, div, ddt = space.grad, space.div, space.ddt
        self.rho = ((1 + c) / 2 + (1 - c) / 2 / par.density_ratio) / par.ohnesorge**2
        self.eta = (1 + c) / 2 + (1 - c) / 2 / par.viscosity_ratio
        viscous = self.eta * (grad(v) + grad(v).T)
        p = p_m - K * par.cahn * dot(grad(c), grad(c))
        self.stress = -p * Identity(3) + viscous - K * par.cahn * outer(grad(c), grad(c))
        self.momentum = self.rho * (ddt(v) + grad(v) * v) - div(self.stress)
        self.momentum += self.rho * par.ohnesorge**2 * par.bond * UP
        transport = ddt(c) + dot(v, grad(c))
        self.phase = transport - div(grad(mu)) / par.peclet
        self.potential = mu - K * (c * (c * c - 1) / par.cahn - par.cahn * div(grad(c)))
        self.h_w = -par.relaxation * transport + 3 / 4 * (1 - c * c) * par.cos_angle


class Wall:
    """What a given displacement leaves over in the wall's equation, with P in closed form."""

    def __init__(self, space, par, u):
        F = Identity(3) + space.grad(u)
        J, inverse = ufl.det(F), ufl.inv(F).T
        shear = par.shear_modulus * J ** (-2 / 3) * (F - ufl.inner(F, F) / 3 * inverse)
        self.stress = shear + par.bulk_modulus / 2 * (J * J - 1) * inverse
        inertia = par.wall_density / par.ohnesorge**2 * space.ddt(space.ddt(u))
        self.momentum = inertia + par.wall_density * par.bond * UP - space.div(self.stress)
