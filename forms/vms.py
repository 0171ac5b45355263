"""Residual-based variational multiscale terms (Bazilevs et al., 2007)."""

from dataclasses import dataclass

import ufl
from ufl.core.expr import Expr

from fsi_nsch.forms.flow import inertial_density
from fsi_nsch.forms.state import State

C_I = 1 / 12


@dataclass(frozen=True)
class Subscales:
    """The unresolved velocity v' and pressure p'."""

    v: Expr
    p: Expr


def subscales(s: State, momentum_residual: Expr) -> Subscales:
    """v' = -τ R_m and p' = -div v/(τ tr G_e).

    τ = (ρ̄² (4/Δt² + a·G_e a) + C_I η² G_e:G_e + b·G_e b)^(-1/2), where ρ̄ = ρ/Oh².

    b = (η(1) - η(-1)) ∇c/2 stands for ∇η, which carries momentum in R_m as ρ̄ a does. Without it
    v' outgrows v in the air beside the interface, and the jet through a neck has no solution.
    """
    G = s.geo.metric
    a = s.v - s.geo.mesh_velocity
    rho, eta = inertial_density(s), s.viscosity
    rates = 4 * s.par.inverse_step**2 + ufl.dot(a, G * a)
    liquid, air = (s.where(c=ufl.as_ufl(c)).viscosity for c in (1.0, -1.0))
    b = (liquid - air) / 2 * s.geo.grad(s.c)
    inverse_tau = ufl.sqrt(rho**2 * rates + C_I * eta**2 * ufl.inner(G, G) + ufl.dot(b, G * b))
    return Subscales(-momentum_residual / inverse_tau, -s.geo.div(s.v) * inverse_tau / ufl.tr(G))


def subscale_continuity(s: State, fine: Subscales) -> ufl.Form:
    """-(∇q, v')."""
    return -ufl.dot(s.geo.grad(s.test.p_m), fine.v) * s.geo.dx


def subscale_pressure(s: State, fine: Subscales) -> ufl.Form:
    """-(div w, p')."""
    return -s.geo.div(s.test.v) * fine.p * s.geo.dx


def subscale_convection(s: State, fine: Subscales) -> ufl.Form:
    """(w, ρ̄ v'·∇v)."""
    rho = inertial_density(s)
    return rho * ufl.dot(s.test.v, s.geo.grad(s.v) * fine.v) * s.geo.dx


def streamline_stress(s: State, fine: Subscales) -> ufl.Form:
    """-(∇w, ρ̄ v'⊗a)."""
    stress = inertial_density(s) * ufl.outer(fine.v, s.v - s.geo.mesh_velocity)
    return -ufl.inner(s.geo.grad(s.test.v), stress) * s.geo.dx


def reynolds_stress(s: State, fine: Subscales) -> ufl.Form:
    """-(∇w, ρ̄ v'⊗v')."""
    stress = inertial_density(s) * ufl.outer(fine.v, fine.v)
    return -ufl.inner(s.geo.grad(s.test.v), stress) * s.geo.dx


def subscale_advection(s: State, fine: Subscales) -> ufl.Form:
    """(w_c, v'·∇c)."""
    return s.test.c * ufl.dot(fine.v, s.geo.grad(s.c)) * s.geo.dx


TERMS = (
    subscale_continuity,
    subscale_pressure,
    subscale_convection,
    streamline_stress,
    reynolds_stress,
    subscale_advection,
)
