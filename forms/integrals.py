"""Integrals that a run reports, each per radian or for one half of a channel."""

import ufl

from fsi_nsch.forms.flow import model_pressure
from fsi_nsch.forms.state import State


def air_volume(s: State) -> ufl.Form:
    """∫ (1 - c)/2."""
    return (1 - s.c) / 2 * s.geo.dx


def phase_content(s: State) -> ufl.Form:
    """∫ c."""
    return s.c * s.geo.dx


def air_inflow(s: State) -> ufl.Form:
    """The net rate at which the flow carries (1 - c)/2 in through the two ends."""
    flux = -(1 - s.c) / 2 * ufl.dot(s.v, s.geo.normal)
    return flux * s.geo.ds("inlet") + flux * s.geo.ds("outlet")


def inlet_force(s: State) -> ufl.Form:
    """∫ p over the inlet."""
    return model_pressure(s) * s.geo.ds("inlet")
