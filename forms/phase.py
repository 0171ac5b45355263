"""Cahn-Hilliard with dynamic wetting: ∂c/∂t + v·∇c = Δμ/Pe, μ = k (c(c² - 1)/Cn - Cn Δc)."""

import ufl

from fsi_nsch.forms.laws import K
from fsi_nsch.forms.state import State


def phase_rate(s: State) -> ufl.Form:
    """(w_c, ∂c/∂t)."""
    return s.test.c * s.ddt("c") * s.geo.dx


def phase_advection(s: State) -> ufl.Form:
    """(w_c, v·∇c)."""
    return s.test.c * ufl.dot(s.v, s.geo.grad(s.c)) * s.geo.dx


def phase_diffusion(s: State) -> ufl.Form:
    """(∇w_c, ∇μ/Pe)."""
    flux = s.mobility * s.geo.grad(s.mu)
    return ufl.dot(s.geo.grad(s.test.c), flux) * s.geo.dx


def potential(s: State) -> ufl.Form:
    """(w_μ, μ)."""
    return s.test.mu * s.mu * s.geo.dx


def bulk_potential(s: State) -> ufl.Form:
    """-(w_μ, k c(c² - 1)/Cn)."""
    return -s.test.mu * s.slope("free_energy", "c") * s.geo.dx


def gradient_potential(s: State) -> ufl.Form:
    """-(∇w_μ, k Cn ∇c)."""
    return -K * s.par.cahn * ufl.dot(s.geo.grad(s.test.mu), s.geo.grad(s.c)) * s.geo.dx


def wetting(s: State) -> ufl.Form:
    """(w_μ, (3/4)(1 - c²) cos θ) on the wall, where |c| ≤ 1: minus the wetting energy's slope."""
    return -s.test.mu * s.slope("wetting_energy", "c") * s.geo.ds("wall")


def wall_relaxation(s: State) -> ufl.Form:
    """-(w_μ, D_w (∂c/∂t + v·∇c)) on the wall."""
    change = s.ddt("c") + ufl.dot(s.v, s.geo.grad(s.c))
    return -s.test.mu * s.wetting_relaxation * change * s.geo.ds("wall")
