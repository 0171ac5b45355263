"""Trying each piece of a physics on symbols, so that a mistake is named before anything runs."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import ufl
from ufl import classes
from ufl.algorithms import extract_type
from ufl.algorithms.apply_algebra_lowering import apply_algebra_lowering
from ufl.algorithms.apply_derivatives import apply_derivatives
from ufl.algorithms.check_arities import ArityMismatch, check_form_arity

from fsi_nsch.errors import CaseError
from fsi_nsch.forms.boundary_conditions import as_expression
from fsi_nsch.forms.components import columns
from fsi_nsch.forms.evaluation import Evaluator
from fsi_nsch.forms.model import standard
from fsi_nsch.forms.physics import LAWS, Physics, name_of
from fsi_nsch.forms.state import State
from fsi_nsch.forms.symbols import Symbols

_CELL_SIZES = (
    classes.CellDiameter,
    classes.CellVolume,
    classes.Circumradius,
    classes.FacetArea,
    classes.MaxCellEdgeLength,
    classes.MaxFacetEdgeLength,
    classes.MinCellEdgeLength,
    classes.MinFacetEdgeLength,
)
"""UFL defines these only for cells with straight sides."""
_SHAPES = {(): "a scalar", (3,): "a vector (r, z, φ)", (3, 3): "a 3 x 3 tensor"}


def check_physics(physics: Physics, parameters: Collection[str], regions: Collection[str]) -> None:
    """Raise `CaseError` unless the physics makes sense, given a case's own `parameters`."""
    if not (isinstance(physics, Physics) and physics.fields.keys() >= standard().fields.keys()):
        raise CaseError("the physics must be built from fsi_nsch.forms.standard()")
    for name in physics.parameters.keys() & set(parameters):
        raise CaseError(f"the parameter {name} comes from the case; set it there, or rename yours")
    used: set[str] = set()
    for region in regions:
        used |= _Trial(physics, region, [*parameters, *physics.parameters]).check()
    for name, scalar in physics.scalars.items():
        if scalar.region not in regions:
            raise CaseError(
                f"the scalar {name} has its equation in the wall, but the tube is rigid"
            )
        if name not in used:
            raise CaseError(f"nothing determines the scalar {name}: no equation holds s.{name}")


class _Trial:
    """The checks of one region."""

    def __init__(self, physics: Physics, region: str, parameters: list[str]) -> None:
        self._physics, self._region = physics, region
        self._symbols = symbols = Symbols(physics, region, parameters)
        self._fields, self._state, self._test = symbols.fields, symbols.state, symbols.test

    def check(self) -> set[str]:
        """Returns the scalar unknowns that this region's equations hold."""
        physics, region, symbols = self._physics, self._region, self._symbols
        pieces = [
            self._pointwise(f"the law {name}", law, ())
            for name, law in physics.laws.items()
            if LAWS[name] == region
        ]
        if region == "fluid":
            pieces += [self._pointwise(f"the force {name_of(f)}", f, (3,)) for f in physics.forces]
            pieces += [
                self._pointwise(f"the stress {name_of(f)}", f, (3, 3)) for f in physics.stresses
            ]
        terms = [self._term(term) for term in getattr(physics, f"{region}_terms")]
        fluxes = [self._integral(f"the {c}", c.term, tested=True) for c in physics.fluxes(region)]
        for name, field in physics.added_fields.items():
            if callable(field.conserved) and region in field.regions:
                what = f"the conserved density of the field {name}"
                density = self._pointwise(what, field.conserved, ())
                if name not in self._fields_in([density], symbols.values):
                    raise CaseError(f"{what} must hold s.{name}")
        for name, column in physics.columns.items():
            for integral in filter(None, (column.integral, column.over)):
                if column.region == region:
                    self._integral(f"the column {name}", integral, tested=False)

        tested = self._fields_in(terms, self._test) | ({"v"} if region == "fluid" else set())
        for name in self._fields:
            if name not in tested:
                raise CaseError(
                    f"the field {name} has no equation in the {region}: "
                    f"add a term that holds s.test.{name}"
                )
        used = self._fields_in(pieces + terms, symbols.values) | self._fields_in(
            terms, symbols.rates
        )
        for name in self._fields.keys() - used:
            raise CaseError(f"nothing determines the field {name}: no term holds s.{name}")
        parts = [*pieces, *terms, *fluxes, *self._scalar_equations()]
        constants = {constant for part in parts for constant in _find(part, ufl.Constant)}
        return {
            name
            for name in physics.scalars
            if constants & {symbols.scalars[name], symbols.scalar_rates[name]}
        }

    def _scalar_equations(self) -> list[Any]:
        """Both sides of the equations of this region's scalar unknowns."""
        sides, symbols = [], self._symbols
        unknown = {*symbols.scalars.values(), *symbols.scalar_rates.values()}
        for name, scalar in self._physics.scalars.items():
            if scalar.region != self._region:
                continue
            what, right = f"for the scalar {name}, `equals`", as_expression(0.0)
            if callable(scalar.equals):
                right = self._pointwise(what, scalar.equals, ())
                lowered = Evaluator(right)
                try:
                    numbers = dict.fromkeys([*unknown, *symbols.parameters.values()], 1.0)
                    lowered(numbers, np.ones((1, 2)))
                    if _find(lowered.entries[0], ufl.SpatialCoordinate):
                        raise ValueError
                except ValueError:
                    raise CaseError(
                        f"{what} may hold only scalar unknowns, their rates and s.par; "
                        "put fields in its integral"
                    ) from None
            sides.append(right)
            if scalar.integral is not None:
                what = f"the integral of the scalar {name}"
                sides.append(self._integral(what, scalar.integral, tested=False))
            elif not unknown & _find(right, ufl.Constant):
                raise CaseError(f"the equation of the scalar {name} holds no unknown")
        return sides

    def _call(self, what: str, function: Callable[[State], Any]) -> Any:
        try:
            return function(self._state)
        except Exception as error:
            cause = str(error).replace("'types.SimpleNamespace' object has no attribute", "no")
            raise CaseError(f"{what} raises {type(error).__name__}: {cause}") from error

    def _pointwise(self, what: str, function: Callable[[State], Any], shape: Any) -> Any:
        value = self._call(what, function)
        if isinstance(value, int | float):
            value = ufl.as_ufl(value)
        if not isinstance(value, ufl.core.expr.Expr):
            raise CaseError(f"{what} must give {_SHAPES[shape]} in UFL, not {_kind(value)}")
        if value.ufl_shape != shape or value.ufl_free_indices:
            raise CaseError(f"{what} must give {_SHAPES[shape]}, not the shape {value.ufl_shape}")
        if self._fields_in([value], self._test):
            raise CaseError(f"{what} must hold no test function")
        _check_operators(what, value)
        return value

    def _integral(self, what: str, function: Callable[[State], Any], tested: bool) -> ufl.Form:
        form = self._call(what, function)
        if not isinstance(form, ufl.Form):
            raise CaseError(
                f"{what} must give an integral, such as ... * s.geo.dx, not {_kind(form)}"
            )
        for integral in form.integrals():
            self._check_measure(what, integral)
        _check_operators(what, form)
        try:
            lowered = apply_derivatives(apply_algebra_lowering(form))
            check_form_arity(lowered, (self._test,) * tested)
        except ArityMismatch:
            need = "one test function in each of its parts" if tested else "no test function"
            raise CaseError(f"{what} must hold {need}") from None
        return form

    def _check_measure(self, what: str, integral: ufl.Integral) -> None:
        """Only the splines join the cells, so UFL's own facets and markers mean nothing."""
        kind, part = integral.integral_type(), integral.subdomain_id()
        if kind == "cell" and part == "everywhere":
            return
        if kind == "exterior_facet" and integral.subdomain_data() is self._symbols.sides:
            return
        name = {"cell": f"dx({part})", "exterior_facet": "ds", "interior_facet": "dS"}.get(
            kind, kind
        )
        raise CaseError(
            f"{what} uses UFL's measure {name}, which has no meaning on a spline mesh. Use "
            f's.geo.dx for the whole {self._region}, or s.geo.ds("side") for one of its sides: '
            + ", ".join(self._state.geo.sides)
        )

    def _term(self, term: Callable[[State], Any]) -> ufl.Form:
        what = f"the term {name_of(term)}"
        form = self._integral(what, term, tested=True)
        inside = [integral.integrand() for integral in form.integrals_by_type("cell")]
        if self._region == "fluid" and "v" in self._fields_in(inside, self._test):
            raise CaseError(
                f"{what} adds momentum inside the fluid. Give it to with_forces or with_stresses, "
                "with no test function, so that it enters the VMS residual too"
            )
        return form

    def _fields_in(self, expressions: list[Any], source: Any) -> set[str]:
        """The fields of which these expressions hold a component of `source`."""
        operands = [x.ufl_operands for e in expressions for x in _find(e, classes.Indexed)]
        found = {int(index[0]) for whole, index in operands if whole is source}
        return {
            name
            for name, where in columns(self._fields).items()
            if found & set(range(where.start, where.stop))
        }


def _find(piece: Any, kinds: Any) -> set[Any]:
    """The nodes of these types in an expression or a form, which may be empty."""
    return set() if isinstance(piece, ufl.Form) and piece.empty() else extract_type(piece, kinds)


def _check_operators(what: str, piece: Any) -> None:
    """Refuse UFL that the form compiler would reject, or would silently get wrong."""
    for size in _find(piece, _CELL_SIZES):
        raise CaseError(
            f"{what} uses {type(size).__name__}, which UFL does not define for curved cells. "
            "Use s.geo.cell_size, or s.geo.metric for the size in each direction"
        )
    for bessel in _find(piece, classes.BesselFunction):
        order = bessel.ufl_operands[0]
        whole = isinstance(order, classes.ConstantValue) and float(order).is_integer()
        if not (whole and isinstance(bessel, classes.BesselJ | classes.BesselY)):
            raise CaseError(
                f"{what} uses {type(bessel).__name__} of order {order}, but compiled forms have "
                "only the Bessel functions J and Y of whole orders"
            )


def _kind(value: Any) -> str:
    return "None" if value is None else f"a {type(value).__name__}"
