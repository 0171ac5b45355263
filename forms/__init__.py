"""The physics, in UFL alone. `docs/guide/extending.md` shows how to change it from a script."""

from fsi_nsch.forms import laws
from fsi_nsch.forms.boundary_conditions import Dirichlet, Flux
from fsi_nsch.forms.model import standard
from fsi_nsch.forms.physics import Physics
from fsi_nsch.forms.state import State

__all__ = ["Dirichlet", "Flux", "Physics", "State", "laws", "standard"]
