"""A model as fields, laws and lists of terms: how to build one, and the sums of its terms."""

import keyword
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from math import inf, isfinite
from numbers import Real
from typing import Any, Self

import ufl
from numpy.typing import ArrayLike
from ufl.core.expr import Expr

from fsi_nsch.arrays import Array
from fsi_nsch.errors import CaseError
from fsi_nsch.forms import vms
from fsi_nsch.forms.geometry import Axisymmetric
from fsi_nsch.forms.state import Fields, State

Pointwise = Callable[[State], Expr]
Term = Callable[[State], ufl.Form]
SubscaleTerm = Callable[[State, vms.Subscales], ufl.Form]

LAWS = {
    "density": "fluid",
    "viscosity": "fluid",
    "mobility": "fluid",
    "free_energy": "fluid",
    "wetting_energy": "fluid",
    "wetting_relaxation": "fluid",
    "strain_energy": "wall",
}
"""The laws that the built-in terms ask for, and where."""
GROUPS = ("forces", "stresses", "fluid_terms", "subscale_terms", "wall_terms")
SIDES = {
    "fluid": ("axis", "wall", "inlet", "outlet"),
    "wall": ("wall", "outside", "inlet", "outlet"),
}


@dataclass(frozen=True)
class Field:
    size: int
    regions: tuple[str, ...]
    initial: ArrayLike | Callable[[Array, Array], ArrayLike]
    fixed: Mapping[str, ArrayLike]
    scale: float | None
    """None for a built-in field, whose start, boundary values and scale come from the case."""


@dataclass(frozen=True)
class Column:
    integral: Term
    over: Term | None
    region: str


@dataclass(frozen=True)
class Physics:
    """Start from `standard()`. Each `with_` method, and `without`, returns a changed copy."""

    fields: Mapping[str, Field] = field(default_factory=dict)
    laws: Mapping[str, Pointwise] = field(default_factory=dict)
    parameters: Mapping[str, float] = field(default_factory=dict)
    columns: Mapping[str, Column] = field(default_factory=dict)
    forces: tuple[Pointwise, ...] = ()
    stresses: tuple[Pointwise, ...] = ()
    fluid_terms: tuple[Term, ...] = ()
    subscale_terms: tuple[SubscaleTerm, ...] = ()
    wall_terms: tuple[Term, ...] = ()
    geometry: Callable[..., Axisymmetric] = Axisymmetric
    subscales: Callable[[State, Expr], vms.Subscales] = vms.subscales

    def with_parameters(self, **values: float) -> Self:
        """Numbers that terms read as `s.par.NAME`. A new value compiles nothing."""
        for name, value in values.items():
            if not (isinstance(value, Real) and isfinite(value)):
                raise CaseError(f"the parameter {name} = {value!r} must be a finite number")
        numbers = {name: float(value) for name, value in values.items()}
        return replace(self, parameters={**self.parameters, **numbers})

    def with_laws(self, **laws: Pointwise) -> Self:
        """Replace material laws, each by a function of the state that gives a scalar."""
        for name, law in laws.items():
            _one_of("the law", name, tuple(LAWS))
            _functions(f"the law {name}", law)
        return replace(self, laws={**self.laws, **laws})

    def with_forces(self, *forces: Pointwise) -> Self:
        """Add forces on a unit volume of fluid. They enter the VMS residual too."""
        return replace(self, forces=self.forces + _functions("a force", *forces))

    def with_stresses(self, *stresses: Pointwise) -> Self:
        """Add to the fluid's stress tensor. That enters the VMS residual too."""
        return replace(self, stresses=self.stresses + _functions("a stress", *stresses))

    def with_terms(self, *terms: Term, region: str = "fluid") -> Self:
        """Add integrals to the weak form of the "fluid" or the "wall", which is set to zero."""
        _one_of("the region", region, tuple(SIDES))
        group = f"{region}_terms"
        changed: Any = {group: getattr(self, group) + _functions("a term", *terms)}
        return replace(self, **changed)

    def with_field(
        self,
        name: str,
        *,
        region: str = "fluid",
        vector: bool = False,
        initial: ArrayLike | Callable[[Array, Array], ArrayLike] = 0.0,
        fixed: Mapping[str, ArrayLike] | None = None,
        scale: float | None = 1.0,
    ) -> Self:
        """Add an unknown to the "fluid", the "wall", or "both", where it is continuous.

        Its equation is the terms that hold `s.test.NAME`. `initial` is a value or a function of
        the arrays r and z, `fixed` gives its value on named sides, and `scale` is its usual size.
        """
        _new_name("the field", name, {*self.fields, *LAWS, *dir(State), *State.__annotations__})
        _new_name("the field", name, {"F", "p"})
        _one_of("the region", region, (*SIDES, "both"))
        regions = tuple(SIDES) if region == "both" else (region,)
        sides = tuple(dict.fromkeys(side for part in regions for side in SIDES[part]))
        for side in fixed or {}:
            _one_of(f"for the field {name}, the side", side, sides)
        if scale is not None and not (isinstance(scale, Real) and 0 < scale < inf):
            raise CaseError(f"the scale {scale!r} of the field {name} must be a number above 0")
        added = Field(2 if vector else 1, regions, initial, dict(fixed or {}), scale)
        return replace(self, fields={**self.fields, name: added})

    def with_column(
        self, name: str, integral: Term, *, over: Term | None = None, region: str = "fluid"
    ) -> Self:
        """Add to `series.csv` an integral over the whole tube, or its quotient by another."""
        _new_name("the column", name, set(self.columns))
        _one_of("the region", region, tuple(SIDES))
        _functions(f"the column {name}", integral, *([] if over is None else [over]))
        return replace(self, columns={**self.columns, name: Column(integral, over, region)})

    def without(self, *names: str) -> Self:
        """Leave out the forces, stresses and terms whose functions have these names."""
        for name in names:
            _one_of("the term", name, tuple(map(name_of, self.terms)))
        kept: Any = {
            group: tuple(term for term in getattr(self, group) if name_of(term) not in names)
            for group in GROUPS
        }
        return replace(self, **kept)

    @property
    def terms(self) -> list[Callable[..., Any]]:
        return [term for group in GROUPS for term in getattr(self, group)]

    @property
    def added_fields(self) -> dict[str, Field]:
        return {name: added for name, added in self.fields.items() if added.scale is not None}

    def fields_of(self, region: str) -> Fields:
        return {name: f.size for name, f in self.fields.items() if region in f.regions}

    def _force_and_stress(self, s: State) -> tuple[Expr, Expr]:
        return (
            sum((force(s) for force in self.forces), ufl.zero(3)),
            sum((stress(s) for stress in self.stresses), ufl.zero(3, 3)),
        )

    def galerkin_residual(self, s: State) -> ufl.Form:
        """The fluid's weak form without its VMS terms."""
        force, stress = self._force_and_stress(s)
        momentum = ufl.inner(s.geo.grad(s.test.v), stress) - ufl.dot(s.test.v, force)
        return sum((term(s) for term in self.fluid_terms), momentum * s.geo.dx)

    def fluid_residual(self, s: State) -> ufl.Form:
        """The fluid's whole weak form."""
        force, stress = self._force_and_stress(s)
        fine = self.subscales(s, -force - s.geo.div(stress))
        return sum((term(s, fine) for term in self.subscale_terms), self.galerkin_residual(s))

    def wall_residual(self, s: State) -> ufl.Form:
        """The wall's weak form."""
        return sum(term(s) for term in self.wall_terms)


def name_of(function: Callable[..., Any]) -> str:
    return getattr(function, "__name__", type(function).__name__)


def _one_of(what: str, name: str, known: tuple[str, ...]) -> None:
    if name not in known:
        raise CaseError(f"{what} {name!r} is not known; it must be one of {', '.join(known)}")


def _new_name(what: str, name: str, taken: set[str]) -> None:
    if not (isinstance(name, str) and name.isidentifier()) or keyword.iskeyword(name):
        raise CaseError(f"{what} {name!r} needs a name of letters, digits and underscores")
    if name in taken:
        raise CaseError(f"{what} {name} needs another name, since that one is taken")


def _functions[T](what: str, *functions: T) -> tuple[T, ...]:
    for function in functions:
        if not callable(function):
            raise CaseError(f"{what} must be a function of the state, not {function!r}")
    return functions
