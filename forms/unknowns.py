"""The descriptions of a model's unknowns and of its added output."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import ufl
from numpy.typing import ArrayLike
from ufl.core.expr import Expr

from fsi_nsch.arrays import Array
from fsi_nsch.forms.state import State

Pointwise = Callable[[State], Expr]
Term = Callable[[State], ufl.Form]


@dataclass(frozen=True)
class Field:
    """An unknown function. `Physics.with_field` explains the attributes."""

    size: int
    """Its number of components."""
    regions: tuple[str, ...]
    initial: ArrayLike | Callable[[Array, Array], ArrayLike] = 0.0
    fixed: Mapping[str, ArrayLike | Pointwise] | None = None
    scale: float = 1.0
    conserved: bool | Pointwise = True
    built_in: bool = False
    """A built-in field takes its initial values, boundary conditions and scale from the case."""


@dataclass(frozen=True)
class Scalar:
    """An unknown number, and its equation. `Physics.with_scalar` explains the attributes."""

    integral: Term | None
    equals: float | Pointwise
    region: str
    initial: float
    scale: float


@dataclass(frozen=True)
class Column:
    """A column of the series. `Physics.with_column` explains the attributes."""

    integral: Term
    over: Term | None
    region: str
