"""What a term is given: fields, their rates and test functions, parameters, laws and geometry."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import SimpleNamespace

from ufl.core.expr import Expr

from fsi_nsch.forms.geometry import Axisymmetric, embed
from fsi_nsch.forms.laws import Laws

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
    """One region, fluid or wall, at one instant. `state.c` is short for `state.fields.c`."""

    geo: Axisymmetric
    fields: SimpleNamespace
    rate: SimpleNamespace
    """Time derivatives at a fixed mesh point."""
    test: SimpleNamespace
    par: SimpleNamespace
    laws: Laws

    def __getattr__(self, name: str) -> Expr:
        return getattr(self.fields, name)

    def ddt(self, name: str) -> Expr:
        """The time derivative of a field at a fixed point of space (of material, in the wall)."""
        return getattr(self.rate, name) - self.geo.mesh_transport(getattr(self.fields, name))
