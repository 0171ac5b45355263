"""UFL that holds no field, evaluated by NumPy at many points at once."""

import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import scipy
import ufl
from ufl import classes
from ufl.algorithms import expand_derivatives, expand_indices
from ufl.core.expr import Expr

from fsi_nsch.arrays import Array

_FUNCTIONS: Mapping[type, Callable[..., Any]] = {
    classes.Sum: np.add,
    classes.Product: np.multiply,
    classes.Division: np.divide,
    classes.Power: np.power,
    classes.Abs: np.abs,
    classes.Sqrt: np.sqrt,
    classes.Exp: np.exp,
    classes.Ln: np.log,
    classes.Sin: np.sin,
    classes.Cos: np.cos,
    classes.Tan: np.tan,
    classes.Sinh: np.sinh,
    classes.Cosh: np.cosh,
    classes.Tanh: np.tanh,
    classes.Asin: np.arcsin,
    classes.Acos: np.arccos,
    classes.Atan: np.arctan,
    classes.Atan2: np.arctan2,
    classes.Erf: lambda x: scipy.special.erf(x),
    classes.BesselJ: lambda order, x: scipy.special.jv(order, x),
    classes.BesselY: lambda order, x: scipy.special.yv(order, x),
    classes.MinValue: np.minimum,
    classes.MaxValue: np.maximum,
    classes.Conditional: np.where,
    classes.LT: np.less,
    classes.LE: np.less_equal,
    classes.GT: np.greater,
    classes.GE: np.greater_equal,
    classes.EQ: np.equal,
    classes.NE: np.not_equal,
    classes.AndCondition: np.logical_and,
    classes.OrCondition: np.logical_or,
    classes.NotCondition: np.logical_not,
}


class Evaluator:
    """An expression in the position and in scalar constants, with its derivatives carried out."""

    def __init__(self, expression: Expr) -> None:
        self.shape = expression.ufl_shape
        self.entries = [
            expand_indices(expand_derivatives(expression[index] if index else expression))
            for index in np.ndindex(self.shape)
        ]
        """One scalar expression for each entry, without tensor algebra."""

    def __call__(self, constants: Mapping[ufl.Constant, float], points: Array) -> Array:
        """The value at each row (r, z) of `points`. Raises `ValueError` for any other symbol."""
        with np.errstate(all="ignore"):
            values = [evaluate(entry, constants, points.T) for entry in self.entries]
        stacked = np.column_stack([np.broadcast_to(value, len(points)) for value in values])
        return stacked.reshape(len(points), *self.shape)


def evaluate(
    node: Expr,
    constants: Mapping[ufl.Constant, Any],
    position: Any,
    call: Callable[..., Any] = operator.call,
) -> Any:
    """The value of one of an `Evaluator`'s entries, where `position` is the pair (r, z).

    `call` applies each NumPy function to its arguments.
    """
    operands = node.ufl_operands
    if isinstance(node, classes.ScalarValue | classes.Zero):
        return float(node)
    if isinstance(node, ufl.Constant) and node in constants:
        return constants[node]
    if isinstance(node, classes.Variable):
        return evaluate(operands[0], constants, position, call)
    if isinstance(node, classes.Indexed) and isinstance(operands[0], ufl.SpatialCoordinate):
        return position[int(operands[1][0])]
    if type(node) not in _FUNCTIONS:
        raise ValueError("it may hold only numbers, s.par and s.geo.x")
    arguments = (evaluate(part, constants, position, call) for part in operands)
    return call(_FUNCTIONS[type(node)], *arguments)
