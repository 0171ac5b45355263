"""Navier-Stokes: Σ forces = div Σ stresses, and div v = 0.

Forces and stresses are pointwise, so that the weak form and the VMS residual share them.
"""

import ufl
from ufl.core.expr import Expr

from fsi_nsch.forms.laws import K
from fsi_nsch.forms.state import State


def inertia(s: State) -> Expr:
    """(ρ/Oh²) ∂v/∂t."""
    return s.laws.density(s.c, s.par) * s.ddt("v")


def convection(s: State) -> Expr:
    """(ρ/Oh²) v·∇v."""
    return s.laws.density(s.c, s.par) * ufl.dot(s.geo.grad(s.v), s.v)


def model_pressure(s: State) -> Expr:
    """p = p_m - k Cn ∇c·∇c.

    The unknown is p_m. Unlike p, it has no spike in the interface for the splines to resolve, and
    with it the capillary force of a flat interface cancels exactly.
    """
    return s.p_m - K * s.par.cahn * ufl.dot(s.geo.grad(s.c), s.geo.grad(s.c))


def pressure(s: State) -> Expr:
    """-p I."""
    return -model_pressure(s) * ufl.Identity(3)


def viscous_stress(s: State) -> Expr:
    """2η sym∇v."""
    return 2 * s.laws.viscosity(s.c, s.par) * ufl.sym(s.geo.grad(s.v))


def capillary_stress(s: State) -> Expr:
    """-k Cn ∇c⊗∇c."""
    return -K * s.par.cahn * ufl.outer(s.geo.grad(s.c), s.geo.grad(s.c))


def continuity(s: State) -> ufl.Form:
    """(q, div v)."""
    return s.test.p_m * s.geo.div(s.v) * s.geo.dx
