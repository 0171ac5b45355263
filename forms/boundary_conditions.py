"""Boundary conditions as objects. A case builds its own, and a script can add more."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass

import ufl
from numpy.typing import ArrayLike
from ufl.core.expr import Expr

from fsi_nsch.forms.state import State

SIDES = {
    "fluid": ("axis", "wall", "inlet", "outlet"),
    "wall": ("wall", "outside", "inlet", "outlet"),
}


@dataclass(frozen=True)
class Dirichlet:
    """Prescribes a field on one side. Where two conditions meet, the later one prevails.

    Parameters
    ----------
    field : str
        ``"v"``, the wall's ``"u"``, or a field that was added. With ``"u"``, the wall's velocity
        is prescribed to match.
    side : str
        Of the fluid: ``"axis"``, ``"wall"``, ``"inlet"`` or ``"outlet"``. Of the wall: ``"wall"``
        (the wetted side), ``"outside"``, ``"inlet"`` or ``"outlet"``.
    value : number, sequence or function
        In the model's scales. A function takes the state, and gives UFL in ``s.geo.x`` (the
        undeformed position) and ``s.par``, which includes ``s.par.time``. For a tensor, a number
        stands for that multiple of the identity.
    component : str, optional
        Prescribes this component alone, by a scalar value: ``"r"`` or ``"z"`` of a vector, and
        ``"rr"``, ``"rz"``, ``"zr"``, ``"zz"`` or ``"phiphi"`` of a tensor.
    region : str
        ``"fluid"`` or ``"wall"``.
    """

    field: str
    side: str
    value: ArrayLike | Callable[[State], Expr] = 0.0
    _: KW_ONLY
    component: str | None = None
    region: str = "fluid"

    def __str__(self) -> str:
        name = self.field + (f"_{self.component}" if self.component else "")
        return f"Dirichlet condition for {name} on the {self.region}'s side {self.side}"


@dataclass(frozen=True)
class Flux:
    """Prescribes the flux of a field into its region: a Neumann or a Robin condition.

    It adds ``-inner(test function, value)`` on the side to the weak form. That is the inward flux
    for an equation whose time derivative has a plus sign. For ``"v"`` it is a traction, which adds
    to the pressure that the case gives there.

    Parameters
    ----------
    field : str
        ``"v"``, or a field that was added.
    side : str
        As for `Dirichlet`.
    value : number, sequence or function
        The flux through a unit of area, in the model's scales and in the field's shape. A function
        takes the state and gives UFL, which may hold the fields.
    region : str
        ``"fluid"`` or ``"wall"``.
    """

    field: str
    side: str
    value: ArrayLike | Callable[[State], Expr]
    _: KW_ONLY
    region: str = "fluid"

    def __str__(self) -> str:
        return f"flux condition for {self.field} on the {self.region}'s side {self.side}"

    def term(self, s: State) -> ufl.Form:
        """The condition's part of the weak form.

        Parameters
        ----------
        s : State
            That of the condition's region.
        """
        test = getattr(s.test, self.field)
        value = as_expression(self.value(s) if callable(self.value) else self.value)
        if value.ufl_shape == (2,):
            value = ufl.as_vector([value[0], value[1], 0])
        if isinstance(value, ufl.classes.Zero):
            return ufl.Form([])
        if value.ufl_shape != test.ufl_shape:
            raise ValueError(f"its value has the shape {value.ufl_shape}, not {test.ufl_shape}")
        return -ufl.inner(test, value) * s.geo.ds(self.side)


def as_expression(value: object) -> Expr:
    """A number, or nested sequences of numbers and UFL, as one UFL expression."""
    value = value.tolist() if hasattr(value, "tolist") else value
    return ufl.as_tensor(value) if isinstance(value, list | tuple) else ufl.as_ufl(value)
