"""The friction of a contact line, from the scales between the slip length and the interface's.

The wall takes the angle θ_d in place of the static θ. The field `young_force`, which lives on the
wall alone, is cos θ_d - cos θ. It is the force on a unit length of the line, and takes the value at
which the line moves along the wall's material at the `speed` that belongs to θ_d.
"""

from math import cos, pi

import ufl
from ufl.core.expr import Expr

from fsi_nsch.forms.state import State

FIELD = "young_force"
KNOTS = tuple((number / 32) ** 1.5 for number in range(32))
"""Those of the linear splines in `speed`, as fractions of the way from θ_s to 0 or to π."""
ISOLATION = 1e-10
"""Takes the force to 0 on a wall with no contact line, where nothing else sets it."""
COMPLIANCE = 1e-3
"""By how much the wetted fraction gives way to a unit force. A pinned line thus moves by about
0.01 Cn under that force, and comes back."""
LONG_STEP = 1e4
"""In a longer time step the compliance grows with the step, or its term would vanish."""
RECOVERY = 1e-4
"""Away from a line, the force decays while the mesh slides by `COMPLIANCE`/`RECOVERY` Cn."""
EDGE = 3e-3
"""A line ends where 1 - c² falls to this, which is about 5 Cn from its middle."""
FLATTEST = cos(pi / 6)
"""Away from a line, the force keeps |cos θ_d| below this. At 0° or 180° nothing would hold c at
±1 on the wall, and Newton's method would stall there. In a corner that is so from 45° on."""
FADING = 0.03
"""Between corners, a steady state's force acts only where 1 - c² is above this. It is uniform along
the wall, and would otherwise wet all of a dry corner once θ_d is below 45°."""
STEADY_COUPLING = 1e-3
"""Makes the force uniform along the wall in a steady state, which has one line."""


def speed(s: State) -> Expr:
    """The line's speed over γ/η_l, which is positive if the liquid recedes.

    It is 0 for θ_d between the receding and the advancing angle. Beyond either static angle θ_s it
    is (θ_s³ - θ_d³) exp(P), where the linear spline P has its coefficients among the parameters.
    """
    cosine = s.par.cos_angle + s.young_force
    angle = ufl.acos(ufl.max_value(-1 + 1e-12, ufl.min_value(1 - 1e-12, cosine)))
    receding, advancing = s.par.receding_angle, s.par.advancing_angle

    def branch(name: str, static: Expr, fraction: Expr) -> Expr:
        exponent = getattr(s.par, f"{name}_first")
        for number, knot in enumerate(KNOTS):
            exponent += getattr(s.par, f"{name}_{number}") * ufl.max_value(fraction - knot, 0)
        return (static**3 - angle**3) * ufl.exp(exponent)

    forward = branch("advancing", advancing, (angle - advancing) / (pi - advancing))
    backward = branch("receding", receding, 1 - angle / ufl.max_value(receding, angle))
    pinned_or_forward = ufl.conditional(angle < advancing, 0, forward)
    return ufl.conditional(angle < receding, backward, pinned_or_forward)


def _resting(s: State) -> Expr:
    """The force away from a line."""
    most = FLATTEST * s.geo.corner_cosine
    return ufl.max_value(-most, ufl.min_value(most, s.par.cos_angle)) - s.par.cos_angle


def dynamic_wetting(s: State) -> ufl.Form:
    """(w_μ, (3/4)(1 - c²)(cos θ_d - cos θ)) on the wall."""
    inside, force = 1 - s.c * s.c, s.young_force
    if s.geo.corner_cosine < 1:
        away = ufl.conditional(s.par.inverse_step > 0, 0, 1 / (1 + (inside / FADING) ** 4))
        force += away * (_resting(s) - force)
    return s.test.mu * 0.75 * inside * force * s.geo.ds("wall")


def line_motion(s: State) -> ufl.Form:
    """(w, ∂φ/∂t + v·∇φ + U |∇φ| + ε ∂F/∂t) + (∇w, a ∇F) across the line, for the force F.

    φ = (2 + 3c - c³)/4 is the wetted fraction, so across one line the first part sums to the
    difference of U and the line's speed. The coefficient a makes F uniform across the line, and
    vanishes between two lines. With w = F this shows that the line only dissipates.

    Away from a line, ε keeps F from following the noise in c. It multiplies the rate of F, since
    any term in F itself would let a pinned line creep.
    """
    geo, inside = s.geo, 1 - s.c * s.c
    tangent, in_time = geo.across_contact_line(s.c), s.par.inverse_step > 0

    def along(f: Expr) -> Expr:
        return ufl.dot(geo.grad(f), tangent)

    change = 0.75 * inside * (s.ddt("c") + ufl.dot(s.v, geo.grad(s.c)))
    motion = change + speed(s) * abs(0.75 * inside * along(s.c))
    stretch = 1 + 1 / (LONG_STEP * ufl.max_value(s.par.inverse_step, 1e-100))
    decay = RECOVERY * abs(ufl.dot(s.v - geo.mesh_velocity, tangent)) / s.par.cahn
    giving = COMPLIANCE * stretch * s.rate.young_force + decay * (s.young_force - _resting(s))
    motion += ufl.conditional(in_time, giving, ISOLATION * s.young_force)
    within_line = ufl.max_value(inside * inside - EDGE**2, 0)
    smoothing = s.par.cahn * (within_line + ufl.conditional(in_time, 0, STEADY_COUPLING))
    test = s.test.young_force
    return (test * motion + smoothing * along(test) * along(s.young_force)) * geo.ds("wall")
