"""Symmetry and mesh motion: the operators and measures that the terms are written in."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import pi
from typing import ClassVar

import ufl
from ufl.core.expr import Expr

HIGHEST_DEGREE = 30
LEVEL = 0.01
"""Where the slope of c on a channel's wall is below this, a contact line counts as normal to z."""


def embed(vector: Expr) -> Expr:
    """A vector with all three components. The third of a pair (r, z) is zero."""
    return ufl.as_vector([*vector, 0][:3])


@dataclass(frozen=True)
class Weighted:
    """A measure with a weight: `f * Weighted(w, dx)` is `f * w * dx`."""

    weight: Expr
    measure: ufl.Measure

    def __rmul__(self, integrand: Expr) -> ufl.Form:
        return integrand * self.weight * self.measure

    def __call__(self, *, degree: int) -> "Weighted":
        """The same measure with a Gauss rule that is exact for polynomials of this degree."""
        if not (isinstance(degree, int) and 0 <= degree <= HIGHEST_DEGREE):
            raise ValueError(
                f"degree = {degree!r} must be a whole number from 0 to {HIGHEST_DEGREE}"
            )
        return Weighted(self.weight, self.measure(degree=degree))


@dataclass(frozen=True)
class Axisymmetric:
    """A moving mesh in the (r, z) plane. Vectors and tensors have components (r, z, φ).

    Integrals are per radian. `grad(v)[i, j]` is the derivative of `v[i]` along direction j.
    """

    cells: ufl.Measure
    sides: Mapping[str, ufl.Measure]
    mesh_velocity: Expr

    turn: ClassVar[float] = 2 * pi
    """Takes an integral in these measures to one over the whole tube."""
    dimension: ClassVar[int] = 2
    """That of the mesh."""
    corner_cosine: ClassVar[float] = 1.0
    """The cos θ above which liquid spreads along the wall, or along its corners (Concus, Finn)."""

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

    def ds(self, side: str, *, degree: int | None = None) -> Weighted:
        if side not in self.sides:
            raise ValueError(f"there is no side {side!r}, only {', '.join(self.sides)}")
        measure = Weighted(self.weight, self.sides[side])
        return measure if degree is None else measure(degree=degree)

    @property
    def cell_size(self) -> Expr:
        """The square root of the cell's area in the (r, z) plane."""
        return ufl.sqrt(abs(ufl.JacobianDeterminant(self.cells.ufl_domain())))

    @property
    def metric(self) -> Expr:
        """G_e = (∂ξ/∂x)ᵀ(∂ξ/∂x), for the parent cell [-1, 1]²."""
        inverse = 2 * ufl.JacobianInverse(self.cells.ufl_domain())
        rows = [embed(inverse[k, :]) for k in range(2)]
        return ufl.outer(rows[0], rows[0]) + ufl.outer(rows[1], rows[1])

    def second_differences(self, f: Expr) -> Expr:
        """The second derivatives of a scalar, with the cell's own sides as the units of length."""
        sides = ufl.Jacobian(self.cells.ufl_domain())
        return sides.T * ufl.grad(ufl.grad(f)) * sides

    def along_wall(self, vector: Expr) -> Expr:
        """The part of a vector that is tangent to a straight wall."""
        return ufl.as_vector([0, vector[1], 0])

    def across_contact_line(self, c: Expr) -> Expr:
        """On the wall, a unit tangent that is normal to the level lines of `c`."""
        return ufl.as_vector([-self.normal[1], self.normal[0], 0])

    def hoop_strain(self, vector: Expr) -> Expr:
        """The φφ component of a vector's gradient."""
        return vector[0] / self.x[0]

    def hoop_force(self, tensor: Expr) -> Expr:
        """What the turning of the basis adds to a tensor's divergence."""
        return ufl.as_vector([tensor[0, 0] - tensor[2, 2], tensor[1, 0], 0]) / self.x[0]

    def grad(self, f: Expr) -> Expr:
        """The gradient of a scalar, a vector or a tensor. Its last index is the direction."""
        if isinstance(f, ufl.classes.ConstantValue):
            return ufl.zero(*f.ufl_shape, 3)
        if f.ufl_shape == ():
            return embed(ufl.grad(f))
        if len(f.ufl_shape) == 2:
            return self._tensor_grad(f)
        rows = [[*self.grad(f[i])] for i in range(2)]
        return ufl.as_matrix([*rows, [0, 0, self.hoop_strain(f)]])

    def _tensor_grad(self, f: Expr) -> Expr:
        """Along φ the components are constant, and only the turning of the basis counts."""
        right, left = self.hoop_force(f), self.hoop_force(f.T)
        turning = [[0, 0, right[0]], [0, 0, right[1]], [left[0], left[1], 0]]
        slopes = [[self.grad(f[i, j]) for j in range(3)] for i in range(3)]
        return ufl.as_tensor(
            [[[*[*slopes[i][j]][:2], turning[i][j]] for j in range(3)] for i in range(3)]
        )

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

    turn = 2.0

    @property
    def weight(self) -> Expr:
        return ufl.as_ufl(1)

    def hoop_strain(self, vector: Expr) -> Expr:
        return ufl.zero()

    def hoop_force(self, tensor: Expr) -> Expr:
        return ufl.zero(3)


class Cartesian(Planar):
    """Three dimensions, with the components (y, z, x). The first two are as in a planar channel."""

    turn, dimension, corner_cosine = 1.0, 3, 0.5**0.5

    @property
    def cell_size(self) -> Expr:
        """The cube root of the cell's volume."""
        return abs(ufl.JacobianDeterminant(self.cells.ufl_domain())) ** (1 / 3)

    @property
    def metric(self) -> Expr:
        """G_e = (∂ξ/∂x)ᵀ(∂ξ/∂x), for the parent cell [-1, 1]³."""
        inverse = 2 * ufl.JacobianInverse(self.cells.ufl_domain())
        return inverse.T * inverse

    def along_wall(self, vector: Expr) -> Expr:
        """The part of a vector that is tangent to the wall."""
        return vector - ufl.dot(vector, self.normal) * self.normal

    def across_contact_line(self, c: Expr) -> Expr:
        """On the wall, a unit tangent that is normal to the level lines of `c`."""
        tangent = self.along_wall(self.grad(c) + ufl.as_vector([0, LEVEL, 0]))
        return tangent / ufl.sqrt(ufl.dot(tangent, tangent) + (LEVEL / 10) ** 2)

    def grad(self, f: Expr) -> Expr:
        """The gradient of a scalar, a vector or a tensor. Its last index is the direction."""
        return (
            ufl.zero(*f.ufl_shape, 3) if isinstance(f, ufl.classes.ConstantValue) else ufl.grad(f)
        )

    def div(self, f: Expr) -> Expr:
        """The divergence of a vector, or of a tensor over its second index."""
        constant = isinstance(f, ufl.classes.ConstantValue)
        return ufl.zero(*f.ufl_shape[:-1]) if constant else ufl.div(f)


class HalfChannel(Cartesian):
    """The part of a channel on one side of a plane of symmetry."""

    turn = 2.0


class QuarterChannel(Cartesian):
    """The part of a channel between two planes of symmetry."""

    turn = 4.0
