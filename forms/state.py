"""What a term is given: fields, their rates and test functions, parameters, laws and geometry."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from types import SimpleNamespace

import ufl
from ufl.core.expr import Expr

from fsi_nsch.forms.geometry import Axisymmetric, embed

Fields = Mapping[str, int]
"""The name of each field, with 1 for a scalar and 2 for a vector."""


def columns(fields: Fields) -> dict[str, slice]:
    """Where each field stands among the components of its region."""
    found, start = {}, 0
    for name, size in fields.items():
        found[name] = slice(start, start + size)
        start += size
    return found


def split(fields: Fields, components: Expr) -> SimpleNamespace:
    """The named fields within one vector of all components."""
    parts = {}
    for name, where in columns(fields).items():
        values = [components[i] for i in range(where.start, where.stop)]
        parts[name] = values[0] if len(values) == 1 else embed(values)
    return SimpleNamespace(**parts)


@dataclass(frozen=True)
class State:
    """One region, fluid or wall, at one instant.

    `s.c` is a field, and `s.viscosity` the value of a law. In the wall, `s.F` is I + Grad u.
    """

    geo: Axisymmetric
    fields: SimpleNamespace
    rate: SimpleNamespace
    """Time derivatives at a fixed mesh point."""
    test: SimpleNamespace
    par: SimpleNamespace
    laws: Mapping[str, Callable[["State"], Expr]]

    def __getattr__(self, name: str) -> Expr:
        fields = vars(self.fields)
        if name in fields:
            return fields[name]
        if name == "F" and "u" in fields:
            return ufl.Identity(3) + self.geo.grad(self.u)
        if name in self.laws:
            return ufl.as_ufl(self.laws[name](self))
        raise AttributeError(f"{name} is no law, and no field here: those are {', '.join(fields)}")

    def ddt(self, name: str) -> Expr:
        """The time derivative of a field at a fixed point of space (of material, in the wall)."""
        return getattr(self.rate, name) - self.geo.mesh_transport(getattr(self.fields, name))

    def where(self, **fields: Expr) -> "State":
        """The same state with other values in place of some fields."""
        return replace(self, fields=SimpleNamespace(**vars(self.fields) | fields))

    def slope(self, law: str, field: str) -> Expr:
        """The derivative of a law by a field, or by F."""
        variable = ufl.variable(getattr(self, field))
        return ufl.diff(getattr(self.where(**{field: variable}), law), variable)
