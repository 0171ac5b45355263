"""Dirichlet conditions as prescribed values of degrees of freedom."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fsi_nsch.arrays import Array, Indices, Mask
from fsi_nsch.fem.dof_numbering import DofNumbering

Points = Mapping[str, Array]
"""The control points of each region's undeformed mesh."""


@dataclass(frozen=True)
class Constraint:
    """Degrees of freedom, and their values: constant, or a function of the time and the mesh."""

    dofs: Indices
    values: float | Array | Callable[[float, Points], Array] = 0.0


class Constraints:
    """All constraints of a numbering, which are marked in its `dirichlet`.

    Where two constrain the same degree of freedom, the later one prevails.
    """

    def __init__(self, numbering: DofNumbering, constraints: Sequence[Constraint]) -> None:
        self._constraints = constraints
        self._prevailing = np.full(numbering.size, -1)
        for number, constraint in enumerate(constraints):
            self._prevailing[constraint.dofs] = number
        numbering.dirichlet |= self._prevailing >= 0

    def where_prevails(self, number: int) -> Mask:
        """The degrees of freedom that take their value from the constraint with this number."""
        return self._prevailing == number

    def values(self, time: float, points: Points) -> Array:
        """The prescribed values, and 0 for each unknown. All ranks must call this together."""
        values = np.zeros(len(self._prevailing))
        for constraint in self._constraints:
            given = constraint.values
            values[constraint.dofs] = given(time, points) if callable(given) else given
        return values
