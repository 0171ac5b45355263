"""A viscoelastic liquid, added as a tensor field

Polymers are stretched by the flow, and relax in a time λ. How does such a field join the model?

The conformation tensor A is the identity at rest. It obeys the Oldroyd-B equation, stabilised by
SUPG, and carries the part η_p of the viscosity. A relaxed liquid is pumped into a rigid tube at
the mean speed U = 0.1, with λ = 2.5.

Downstream the flow should be Poiseuille's, with the shear rate γ̇ = 4 U r and the pressure gradient
8 U. The polymers should be stretched along the tube, to A_zz = 1 + 2 (λ γ̇)² (Bird, Armstrong and
Hassager, *Dynamics of Polymeric Liquids*, vol. 1, 1987).
"""

from pathlib import Path

import _environment  # noqa: F401
import numpy as np
import ufl
from _shared import is_root, main, show
from matplotlib.figure import Figure
from ufl.core.expr import Expr

import fsi_nsch
from fsi_nsch.forms import Dirichlet, Flux, State, laws, standard


def solvent(s: State) -> Expr:
    return laws.mixture(s, liquid=1 - s.par.polymer, air=1 / s.par.viscosity_ratio)


def polymer_stress(s: State) -> Expr:
    """η_p (A - I)/λ, in the liquid alone."""
    return laws.mixture(s, s.par.polymer, air=0) / s.par.time_constant * (s.A - ufl.Identity(3))


def conformation(s: State) -> ufl.Form:
    """The upper-convected derivative of A is -(A - I)/λ."""
    L = s.geo.grad(s.v)
    convected = s.ddt("A") + ufl.dot(s.geo.grad(s.A), s.v) - L * s.A - s.A * L.T
    residual = convected + (s.A - ufl.Identity(3)) / s.par.time_constant
    return ufl.inner(s.test.A, residual) * s.geo.dx + s.supg("A", residual)


physics = (
    standard()
    .with_parameters(polymer=0.4, time_constant=2.5)
    .with_field("A", tensor=True, initial=1, scale=3)
    .with_laws(viscosity=solvent)
    .with_stresses(polymer_stress)
    .with_terms(conformation)
    .with_boundary_conditions(
        Dirichlet("A", "inlet", 1),
        # The liquid beyond the outlet is stretched too, and pulls on it.
        Flux("v", "outlet", lambda s: polymer_stress(s) * s.geo.normal),
    )
)

CASE = {
    "tube": {"length": 8, "interface": "1"},  # The tube holds liquid alone.
    "fluids": {"cahn": 0.1, "peclet": 10},
    "flow": {"capillary": 0.1},
    "mesh": {"refinement": 2, "largest_cell": 0.5},
    "time": {"end": 40},
}


def demo(out: Path, overwrite: bool) -> None:
    r = np.linspace(0, 1, 11)
    with fsi_nsch.Simulation(CASE, out, physics=physics, overwrite=overwrite) as simulation:
        simulation.advance()
        stretch = simulation.probe("A", [(x, 6) for x in r])[:, 1, 1]
        upstream, downstream = simulation.probe("p_m", [(0, 5), (0, 6)])
        speed = simulation.probe("v", (0, 6))[1]
    if not is_root():
        return
    show(
        ("Speed on the axis", speed, "0.2"),
        ("Pressure gradient", upstream - downstream, "0.8"),
        ("A_zz at the wall", stretch[-1], "3"),
    )
    figure = Figure(figsize=(4.5, 3.2), layout="constrained")
    axes = figure.add_subplot(xlabel="r", ylabel="$A_{zz}$ at z = 6")
    axes.plot(fine := np.linspace(0, 1), 1 + 2 * fine**2, "k", label="exact")
    axes.plot(r, stretch, "o", label="computed")
    axes.legend()
    figure.savefig(out / "stretch.png", dpi=130)


if __name__ == "__main__":
    main(demo, __file__, __doc__)
