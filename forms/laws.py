"""Material laws, each a small function of a field and the parameters. All are dimensionless."""

from collections.abc import Callable
from dataclasses import dataclass
from math import sqrt
from types import SimpleNamespace

import ufl
from ufl.core.expr import Expr

K = 3 / (2 * sqrt(2))
"""Scales the free energy so that a flat interface has unit tension."""

Law = Callable[[Expr, SimpleNamespace], Expr]


def _mixture(c: Expr, ratio: Expr) -> Expr:
    """Linear in c clipped to [-1, 1]: 1 in the liquid and 1/ratio in the air."""
    liquid = (1 + ufl.max_value(-1, ufl.min_value(1, c))) / 2
    return liquid + (1 - liquid) / ratio


def density(c: Expr, par: SimpleNamespace) -> Expr:
    """ρ/Oh²."""
    return _mixture(c, par.density_ratio) / par.ohnesorge**2


def viscosity(c: Expr, par: SimpleNamespace) -> Expr:
    """η."""
    return _mixture(c, par.viscosity_ratio)


def mobility(c: Expr, par: SimpleNamespace) -> Expr:
    """1/Pe."""
    return 1 / par.peclet


def double_well(c: Expr, par: SimpleNamespace) -> Expr:
    """The free energy of the uniform mixture, k (c² - 1)²/(4 Cn)."""
    return K * (c * c - 1) ** 2 / (4 * par.cahn)


def wetting_energy(c: Expr, par: SimpleNamespace) -> Expr:
    """The energy of the wetted wall, -cos θ (3c - c³)/4."""
    return -par.cos_angle * c * (3 - c * c) / 4


def neo_hookean(F: Expr, par: SimpleNamespace) -> Expr:
    """W = κ/2 ((J² - 1)/2 - ln J) + G/2 (J^(-2/3) tr C - 3)."""
    J = ufl.det(F)
    volume = par.bulk_modulus / 2 * ((J * J - 1) / 2 - ufl.ln(J))
    return volume + par.shear_modulus / 2 * (J ** (-2 / 3) * ufl.inner(F, F) - 3)


def slope(law: Law, argument: Expr, par: SimpleNamespace) -> Expr:
    """The derivative of an energy with respect to its argument."""
    variable = ufl.variable(argument)
    return ufl.diff(law(variable, par), variable)


@dataclass(frozen=True)
class Laws:
    """The laws in force."""

    density: Law = density
    viscosity: Law = viscosity
    mobility: Law = mobility
    free_energy: Law = double_well
    wetting_energy: Law = wetting_energy
    strain_energy: Law = neo_hookean
