"""Finding the law or the term that makes a residual or a Jacobian NaN or infinite."""

from collections.abc import Iterator

from mpi4py import MPI

import numpy as np
import ufl
from ufl.algorithms import expand_derivatives
from ufl.core.expr import Expr

from fsi_nsch.fem.kernel import Kernel
from fsi_nsch.forms.model import user_pieces
from fsi_nsch.forms.physics import Physics
from fsi_nsch.forms.state import State
from fsi_nsch.problem.region import Region
from fsi_nsch.problem.system import System

_ADVICE = (
    "A root, a power or a norm has no derivative at 0, even inside max_value or conditional. "
    "Keep its argument away from 0, as in sqrt(x + 1e-8)"
)
_DIFFERENTIATED = {"free_energy": "c", "wetting_energy": "c", "strain_energy": "F"}
"""The weak form holds the derivatives of these laws by these variables."""


def name_the_cause(system: System) -> str | None:
    """A sentence on the first of the user's pieces that is not finite at the loaded state.

    This compiles a small form for each piece, so it is meant for a run that has already failed.
    """
    for name, region in system.regions.items():
        for what, form in _pieces(system.physics, name, region.state):
            if not _is_finite(region, form):
                return f"{what} is NaN or infinite"
            # Newton's method and the VMS residual both need the derivative.
            if not _is_finite(region, ufl.derivative(form, region.values, region.history)):
                return f"the derivative of {what} is NaN or infinite. {_ADVICE}"
    return None


def _pieces(physics: Physics, region: str, s: State) -> Iterator[tuple[str, ufl.Form]]:
    """A linear form for each piece that is not built in. Laws come first, as terms may use them."""

    def tested(value: Expr, side: str | None) -> ufl.Form:
        total = sum(value[index] if index else value for index in np.ndindex(value.ufl_shape))
        return total * s.test.v[0] * (s.geo.ds(side) if side else s.geo.dx)

    for what, piece, side in user_pieces(physics, region):
        value = piece(s)
        yield what, value if isinstance(value, ufl.Form) else tested(ufl.as_ufl(value), side)
        for law, by in _DIFFERENTIATED.items():
            if piece is physics.laws[law]:
                yield f"the slope of {what}", tested(s.slope(law, by), side)


def _is_finite(region: Region, form: ufl.Form) -> bool:
    if expand_derivatives(form).empty():
        return True
    finite = np.isfinite(Kernel.of(region.patch, form, "search for a NaN").vector()).all()
    return bool(region.patch.slab.comm.allreduce(finite, MPI.LAND))
