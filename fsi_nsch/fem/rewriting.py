"""Changes to a form that keep its meaning, and avoid two cases in which FFCx's code is wrong."""

import ufl
from ufl.algorithms.map_integrands import map_integrand_dags
from ufl.classes import BesselFunction, Conditional, Expr, FloatValue, IntValue, RealValue, Zero
from ufl.corealg.multifunction import MultiFunction

IDS_PER_RULE = 100
"""With a form's k-th quadrature rule, side n has the subdomain id `k * IDS_PER_RULE + n`."""

LARGEST_INT = 2**31 - 1
"""Larger whole numbers may not fit C's integer types, and are written as floats."""


def separate_rules(form: ufl.Form) -> ufl.Form:
    """Give each quadrature rule its own subdomain ids, so that it gets kernels of its own.

    Within one kernel, FFCx 0.11 reuses values from one rule in another: whatever a one-point rule
    evaluates is taken to be constant on the cell. A form with a single rule is returned as it is.
    """
    rules: list[str] = []
    integrals = []
    for integral in form.integrals():
        kind, number = integral.integral_type(), integral.subdomain_id()
        on_cells = kind == "cell" and number == "everywhere"
        if not on_cells and (kind != "exterior_facet" or integral.subdomain_data() is None):
            # The cells are unconnected, so DOLFINx would take every facet for a boundary.
            raise ValueError(
                f"cannot integrate over the {kind} subdomain {number!r}; "
                "use s.geo.dx or s.geo.ds(side)"
            )
        if (rule := repr(sorted(integral.metadata().items()))) not in rules:
            rules.append(rule)
        if offset := rules.index(rule) * IDS_PER_RULE:
            integral = integral.reconstruct(subdomain_id=offset + (0 if on_cells else number))
        integrals.append(integral)
    return ufl.Form(integrals) if len(rules) > 1 else form


def real_arithmetic(form: ufl.Form) -> ufl.Form:
    """Make FFCx's C code compute in floating point throughout.

    FFCx gives an operator the type `int` if all its operands are whole numbers, so that
    `1 / conditional(test, 1, 4)` is 0, and `sqrt(max_value(2, 3))` is 1. UFL evaluates most such
    operators itself. Those that it leaves to C get an operand that is a float.
    """
    return map_integrand_dags(_RealOperands(), form)


def _as_real(value: Expr, never: Expr) -> Expr:
    """The same value with a floating-point type, given a condition that is false where it is used.

    A value may turn into a whole number later, as the gradient of x does, so converting literals
    is not enough. FFCx writes zero as 0.0, and the C compiler removes the unused branch.
    """
    if isinstance(value, RealValue | Zero):
        return FloatValue(float(value)) if isinstance(value, IntValue) else value
    zero = Zero(value.ufl_shape, value.ufl_free_indices, value.ufl_index_dimensions)
    return Conditional(never, zero, value)


class _RealOperands(MultiFunction):
    expr = MultiFunction.reuse_if_untouched

    def int_value(self, number: IntValue) -> Expr:
        return FloatValue(float(number)) if abs(int(number)) > LARGEST_INT else number

    def conditional(self, _: Expr, condition: Expr, true: Expr, false: Expr) -> Expr:
        return Conditional(condition, true, _as_real(false, condition))

    def min_value(self, operator: Expr, first: Expr, second: Expr) -> Expr:
        return type(operator)(_as_real(first, ufl.lt(first, first)), second)

    max_value = min_value

    def bessel_function(self, operator: BesselFunction, order: Expr, x: Expr) -> Expr:
        return type(operator)(order, _as_real(x, ufl.lt(x, x)))
