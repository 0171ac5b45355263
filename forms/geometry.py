"""Symmetry and mesh motion: the operators and measures that the terms are written in."""

from collections.abc import Mapping
from dataclasses import dataclass

import ufl
from ufl.core.expr import Expr


def embed(vector: Expr) -> Expr:
    """The vector (r, z) with its azimuthal component, which is zero."""
    return ufl.as_vector([vector[0], vector[1], 0])


@dataclass(frozen=True)
class Weighted:
    """A measure with a weight: `f * Weighted(w, dx)` is `f * w * dx`."""

    weight: Expr
    measure: ufl.Measure

    def __rmul__(self, integrand: Expr) -> ufl.Form:
        return integrand * self.weight * self.measure


@dataclass(frozen=True)
class Axisymmetric:
    """A moving mesh in the (r, z) plane. Vectors and tensors have components (r, z, φ).

    Integrals are per radian. `grad(v)[i, j]` is the derivative of `v[i]` along direction j.
    """

    cells: ufl.Measure
    sides: Mapping[str, ufl.Measure]
    mesh_velocity: Expr

    @property
    def x(self) -> Expr:
        return ufl.SpatialCoordinate(self.cells.ufl_domain())

    @property
    def normal(self) -> Expr:
        return embed(ufl.FacetNormal(self.cells.ufl_domain()))

    @property
    def weight(self) -> Expr:
        return self.x[0]

    @property
    def dx(self) -> Weighted:
        return Weighted(self.weight, self.cells)

    def ds(self, side: str) -> Weighted:
        if side not in self.sides:
            raise ValueError(f"there is no side {side!r}, only {', '.join(self.sides)}")
        return Weighted(self.weight, self.sides[side])

    @property
    def metric(self) -> Expr:
        """G_e = (∂ξ/∂x)ᵀ(∂ξ/∂x), for the parent cell [-1, 1]²."""
        inverse = 2 * ufl.JacobianInverse(self.cells.ufl_domain())
        rows = [embed(inverse[k, :]) for k in range(2)]
        return ufl.outer(rows[0], rows[0]) + ufl.outer(rows[1], rows[1])

    def hoop_strain(self, vector: Expr) -> Expr:
        """The φφ component of a vector's gradient."""
        return vector[0] / self.x[0]

    def hoop_force(self, tensor: Expr) -> Expr:
        """What the turning of the basis adds to a tensor's divergence."""
        return ufl.as_vector([tensor[0, 0] - tensor[2, 2], tensor[1, 0], 0]) / self.x[0]

    def grad(self, f: Expr) -> Expr:
        """The gradient of a scalar or a vector."""
        if isinstance(f, ufl.classes.ConstantValue):
            return ufl.zero(*f.ufl_shape, 3)
        if f.ufl_shape == ():
            return embed(ufl.grad(f))
        rows = [[*self.grad(f[i])] for i in range(2)]
        return ufl.as_matrix([*rows, [0, 0, self.hoop_strain(f)]])

    def div(self, f: Expr) -> Expr:
        """The divergence of a vector, or of a tensor over its second index."""
        if len(f.ufl_shape) == 1:
            return ufl.tr(self.grad(f))
        rows = [self.grad(f[i, 0])[0] + self.grad(f[i, 1])[1] for i in range(2)]
        return embed(rows) + self.hoop_force(f)

    def mesh_transport(self, f: Expr) -> Expr:
        """The part of the rate of `f` at a mesh point that is due to the point's own motion."""
        return ufl.dot(self.grad(f), self.mesh_velocity)


class Planar(Axisymmetric):
    """Plane flow and plane strain: r is the distance from a channel's mid-plane."""

    @property
    def weight(self) -> Expr:
        return ufl.as_ufl(1)

    def hoop_strain(self, vector: Expr) -> Expr:
        return ufl.zero()

    def hoop_force(self, tensor: Expr) -> Expr:
        return ufl.zero(3)
