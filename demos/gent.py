"""A wall that stiffens as it stretches: Gent's energy in place of the neo-Hookean one.

It inflates less, and so slows the meniscus less.
"""

from pathlib import Path

import _environment  # noqa: F401
import ufl
from _shared import compare, main
from ufl.core.expr import Expr

import fsi_nsch
from fsi_nsch.forms import State, standard


def gent(s: State) -> Expr:
    """W = κ/2 ((J² - 1)/2 - ln J) - G J_m/2 ln(1 - (J^(-2/3) tr C - 3)/J_m)."""
    F, limit = s.F, s.par.stretch_limit
    J = ufl.det(F)
    distortion = J ** (-2 / 3) * ufl.inner(F, F) - 3
    volume = s.par.bulk_modulus / 2 * ((J * J - 1) / 2 - ufl.ln(J))
    return volume - s.par.shear_modulus * limit / 2 * ufl.ln(1 - distortion / limit)


physics = (
    standard()
    .with_parameters(stretch_limit=0.5)
    .with_laws(strain_energy=gent)
    .with_column("stored_energy", lambda s: s.strain_energy * s.geo.dx, region="wall")
)

CASE = {
    "tube": {"length": 10},
    "fluids": {"cahn": 0.025, "peclet": 300},
    "flow": {"capillary": 0.1},
    "wall": {"compliance": 8e-3},
    "time": {"stop_at": "onset"},
}


def demo(out: Path, overwrite: bool) -> None:
    case = fsi_nsch.load_case(CASE)
    compare({"neo-Hookean": (case, standard()), "Gent": (case, physics)}, out, overwrite)


if __name__ == "__main__":
    main(demo, __file__, __doc__)
