"""The fictitious elastic body whose displacement carries the fluid mesh along with the wall."""

import ufl
from ufl.core.expr import Expr


def mesh_elasticity(displacement: Expr, test: Expr, merged: Expr, dx: ufl.Measure) -> ufl.Form:
    """Plane linear elasticity with no lateral contraction, and a modulus of 1/(cell area).

    Small cells are stiff, so they move nearly rigidly and the large ones take up the strain. A cell
    that stands for `merged` of the finest level is as stiff as they are.
    """
    modulus = merged / abs(ufl.JacobianDeterminant(dx.ufl_domain()))
    return modulus * ufl.inner(ufl.sym(ufl.grad(displacement)), ufl.grad(test)) * dx
