"""The part of a form that UFL can differentiate by the mesh."""

import ufl
from ufl.algorithms import expand_derivatives, extract_type
from ufl.algorithms.map_integrands import map_integrands
from ufl.classes import Grad
from ufl.core.expr import Expr


def without_second_derivatives(form: ufl.Form) -> ufl.Form:
    """The form with 0 in place of each second or higher derivative.

    UFL has no shape derivative for those. Leaving them out of a Jacobian can slow Newton's method,
    but does not change what it converges to.
    """

    def lowered(integrand: Expr) -> Expr:
        expanded = expand_derivatives(integrand)
        second = [g for g in extract_type(expanded, Grad) if isinstance(g.ufl_operands[0], Grad)]
        return _zeroed(expanded, set(second)) if second else integrand

    return map_integrands(lowered, form)


def _zeroed(expression: Expr, nodes: set[Expr]) -> Expr:
    return ufl.algorithms.replace(expression, {node: ufl.zero(*node.ufl_shape) for node in nodes})
