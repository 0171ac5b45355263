"""The contact line's law of a case, as the numbers that the forms take."""

from functools import lru_cache
from math import pi, radians

import numpy as np

from fsi_nsch.case import Case
from fsi_nsch.forms.contact_line import KNOTS
from fsi_nsch.problem.cox import SMALLEST_ANGLE
from fsi_nsch.problem.matching import LOGARITHMS, Matching


@lru_cache(maxsize=16)
def _spline(matching: Matching, static: float, limit: float) -> dict[str, float]:
    """The coefficients of one spline of `forms.contact_line.speed`, by the ends of their names."""
    knots = np.array([*KNOTS, 1])
    # A static angle at the limit leaves no room, and the line is as good as pinned on that side.
    values = np.full(len(knots), -np.log(9 * LOGARITHMS[1]))
    if abs(static - limit) > 10 * SMALLEST_ANGLE:
        dynamic = static + knots.clip(knots[1] / 2, 1 - 1e-3) * (limit - static)
        values = np.log(matching.speeds(static, dynamic) / (static**3 - dynamic**3))
    kinks = np.diff(np.diff(values) / np.diff(knots), prepend=0)
    return {"first": float(values[0])} | {str(n): float(x) for n, x in enumerate(kinks)}


def _side(case: Case, direction: int) -> tuple[float, float, dict[str, float]]:
    """The static angle, the limit of θ_d and the spline, as the liquid recedes (1) or advances."""
    wetting = case.wetting
    static = radians(wetting.receding_angle if direction > 0 else wetting.advancing_angle)
    limit = 0.0 if direction > 0 else pi
    return static, limit, _spline(Matching.of(case), static, limit)


def law_parameters(case: Case) -> dict[str, float]:
    """The parameters of `forms.contact_line`."""
    found: dict[str, float] = {}
    for name, direction in (("receding", 1), ("advancing", -1)):
        static, _, spline = _side(case, direction)
        found |= {f"{name}_angle": static} | {f"{name}_{n}": x for n, x in spline.items()}
    return found


def top_speed(case: Case, direction: int) -> float:
    """The line's speed once θ_d is 0° (`direction` 1) or 180° (-1). It has that sign too."""
    static, limit, spline = _side(case, direction)
    exponent = spline["first"] + sum(spline[str(n)] * (1 - knot) for n, knot in enumerate(KNOTS))
    return float((static**3 - limit**3) * np.exp(exponent))
