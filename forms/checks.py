"""Trying each piece of a physics on symbols, so that a mistake is named before anything runs."""

from collections.abc import Callable, Collection
from types import SimpleNamespace
from typing import Any

import basix.ufl
import ufl
from ufl.algorithms import extract_type
from ufl.algorithms.apply_algebra_lowering import apply_algebra_lowering
from ufl.algorithms.apply_derivatives import apply_derivatives
from ufl.algorithms.check_arities import ArityMismatch, check_form_arity
from ufl.classes import Indexed

from fsi_nsch.errors import CaseError
from fsi_nsch.forms.geometry import embed
from fsi_nsch.forms.model import standard
from fsi_nsch.forms.physics import LAWS, SIDES, Physics, name_of
from fsi_nsch.forms.state import State, columns, split

_SHAPES = {(): "a scalar", (3,): "a vector (r, z, φ)", (3, 3): "a 3 x 3 tensor"}


def check_physics(physics: Physics, parameters: Collection[str], regions: Collection[str]) -> None:
    """Raise `CaseError` unless the physics makes sense, given a case's own `parameters`."""
    if not (isinstance(physics, Physics) and physics.fields.keys() >= standard().fields.keys()):
        raise CaseError("the physics must be built from fsi_nsch.forms.standard()")
    for name in physics.parameters.keys() & set(parameters):
        raise CaseError(f"the parameter {name} comes from the case; set it there, or rename yours")
    for region in regions:
        _Symbols(physics, region, [*parameters, *physics.parameters]).check()


class _Symbols:
    def __init__(self, physics: Physics, region: str, parameters: list[str]) -> None:
        self._physics, self._region = physics, region
        self._fields = fields = physics.fields_of(region)

        def element(size: int) -> Any:
            return basix.ufl.element("Lagrange", "quadrilateral", 2, shape=(size,))

        mesh = ufl.Mesh(element(2))
        space = ufl.FunctionSpace(mesh, element(sum(fields.values())))
        self._test, self._unknowns = ufl.TestFunction(space), ufl.Coefficient(space)
        self._rates = ufl.Coefficient(space)
        sides = {name: ufl.ds(number, domain=mesh) for number, name in enumerate(SIDES[region])}
        self._state = State(
            physics.geometry(ufl.dx(domain=mesh), sides, embed(ufl.Constant(mesh, (2,)))),
            split(fields, self._unknowns),
            split(fields, self._rates),
            split(fields, self._test),
            SimpleNamespace(**{name: ufl.Constant(mesh) for name in parameters}),
            physics.laws,
        )

    def check(self) -> None:
        physics, region = self._physics, self._region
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
        used = self._fields_in(pieces + terms, self._unknowns) | self._fields_in(terms, self._rates)
        for name in self._fields.keys() - used:
            raise CaseError(f"nothing determines the field {name}: no term holds s.{name}")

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
        return value

    def _integral(self, what: str, function: Callable[[State], Any], tested: bool) -> ufl.Form:
        form = self._call(what, function)
        if not isinstance(form, ufl.Form):
            raise CaseError(
                f"{what} must give an integral, such as ... * s.geo.dx, not {_kind(form)}"
            )
        try:
            lowered = apply_derivatives(apply_algebra_lowering(form))
            check_form_arity(lowered, (self._test,) * tested)
        except ArityMismatch:
            need = "one test function in each of its parts" if tested else "no test function"
            raise CaseError(f"{what} must hold {need}") from None
        return form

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
        operands = [x.ufl_operands for e in expressions for x in extract_type(e, Indexed)]
        found = {int(index[0]) for whole, index in operands if whole is source}
        return {
            name
            for name, where in columns(self._fields).items()
            if found & set(range(where.start, where.stop))
        }


def _kind(value: Any) -> str:
    return "None" if value is None else f"a {type(value).__name__}"
