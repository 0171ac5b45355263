"""A shear-thinning liquid: Carreau's law in place of the constant viscosity.

The liquid thins where it is sheared most, at the contact line, so the meniscus holds for longer.
"""

from pathlib import Path

import _environment  # noqa: F401
import ufl
from _shared import compare, main
from ufl.core.expr import Expr

import fsi_nsch
from fsi_nsch.forms import State, laws, standard


def carreau(s: State) -> Expr:
    """η = η_∞ + (1 - η_∞) (1 + (λ γ̇)²)^((n - 1)/2) in the liquid, with γ̇² = 2 D:D."""
    D = ufl.sym(s.geo.grad(s.v))
    thinning = (1 + s.par.time_constant**2 * 2 * ufl.inner(D, D)) ** ((s.par.index - 1) / 2)
    liquid = s.par.thinnest + (1 - s.par.thinnest) * thinning
    return laws.mixture(s, liquid, air=1 / s.par.viscosity_ratio)


physics = (
    standard()
    .with_parameters(time_constant=3.0, index=0.5, thinnest=0.05)
    .with_laws(viscosity=carreau)
)

CASE = {
    "tube": {"length": 8},
    "fluids": {"cahn": 0.02},
    "flow": {"capillary": 0.08},
    "time": {"stop_at": "onset"},
}


def demo(out: Path, overwrite: bool) -> None:
    case = fsi_nsch.load_case(CASE)
    compare({"Newtonian": (case, standard()), "Carreau": (case, physics)}, out, overwrite)


if __name__ == "__main__":
    main(demo, __file__, __doc__)
