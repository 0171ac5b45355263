"""The model as lists of terms, and their sums."""

from collections.abc import Callable
from dataclasses import dataclass, field

import ufl
from ufl.core.expr import Expr

from fsi_nsch.forms import flow, phase, vms, wall
from fsi_nsch.forms.geometry import Axisymmetric
from fsi_nsch.forms.laws import Laws
from fsi_nsch.forms.state import Fields, State

Pointwise = Callable[[State], Expr]
Term = Callable[[State], ufl.Form]
SubscaleTerm = Callable[[State, vms.Subscales], ufl.Form]


@dataclass(frozen=True)
class Physics:
    """Fields, laws and terms. A field named in both regions is continuous across the wall."""

    geometry: Callable[..., Axisymmetric] = Axisymmetric
    laws: Laws = field(default_factory=Laws)
    fluid_fields: Fields = field(default_factory=lambda: {"v": 2, "p_m": 1, "c": 1, "mu": 1})
    wall_fields: Fields = field(default_factory=lambda: {"v": 2, "u": 2})
    forces: tuple[Pointwise, ...] = (flow.inertia, flow.convection)
    stresses: tuple[Pointwise, ...] = (flow.pressure, flow.viscous_stress, flow.capillary_stress)
    fluid_terms: tuple[Term, ...] = (
        flow.continuity,
        phase.phase_rate,
        phase.phase_advection,
        phase.phase_diffusion,
        phase.potential,
        phase.bulk_potential,
        phase.gradient_potential,
        phase.wetting,
        phase.wall_relaxation,
        wall.wall_tension,
    )
    subscales: Callable[[State, Expr], vms.Subscales] = vms.subscales
    subscale_terms: tuple[SubscaleTerm, ...] = (
        vms.subscale_continuity,
        vms.subscale_pressure,
        vms.subscale_convection,
        vms.streamline_stress,
        vms.reynolds_stress,
        vms.subscale_advection,
    )
    wall_terms: tuple[Term, ...] = (
        wall.wall_inertia,
        wall.wall_stress,
        wall.wall_rate,
        wall.wall_velocity,
    )

    def _force_and_stress(self, s: State) -> tuple[Expr, Expr]:
        return (
            sum((force(s) for force in self.forces), ufl.zero(3)),
            sum((stress(s) for stress in self.stresses), ufl.zero(3, 3)),
        )

    def galerkin_residual(self, s: State) -> ufl.Form:
        """The fluid's weak form without its VMS terms."""
        force, stress = self._force_and_stress(s)
        momentum = ufl.dot(s.test.v, force) + ufl.inner(s.geo.grad(s.test.v), stress)
        return sum((term(s) for term in self.fluid_terms), momentum * s.geo.dx)

    def fluid_residual(self, s: State) -> ufl.Form:
        """The fluid's whole weak form."""
        force, stress = self._force_and_stress(s)
        fine = self.subscales(s, force - s.geo.div(stress))
        return sum((term(s, fine) for term in self.subscale_terms), self.galerkin_residual(s))

    def wall_residual(self, s: State) -> ufl.Form:
        """The wall's weak form."""
        return sum(term(s) for term in self.wall_terms)
