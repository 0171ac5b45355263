"""Where the branch of steady menisci is fastest: at a fold, or on a plateau of Ca."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from fsi_nsch.arrays import Array
from fsi_nsch.splines.curve import Curve
from fsi_nsch.steady.frame import Point

LEVEL = 2e-3
"""On a plateau, Ca changes by less than this fraction from one point to the next."""
REMAINDER, AGREEMENT = 0.1, 3e-3
"""The limit of rivulets is extrapolated by at most this part, and two estimates agree that well."""
NEARLY_TOP = 0.02
"""In a channel, a branch that gets this near to the contact line's top speed ends on a plateau."""
SAMPLES = 30_000
"""Along the branch. They place the fold within about 1e-4 radii of L_cli."""


@dataclass(frozen=True)
class Fold:
    """The steady state with the largest |Ca|."""

    capillary: float
    L_cli: float
    zero_angle_capillary: float | None
    """The Ca at which θ_a is zero, if the branch gets there before the fold."""
    pressure_jump: float = 0.0
    """As that of a `Point`."""
    limit: Literal["fold", "plateau", "complete wetting", "rivulets"] = "fold"
    """On a plateau, the wall's angle θ_d has reached 0° or 180°, and the line can go no faster.
    Rivulets are the fluid in a channel's corners, which grows ever longer as Ca nears its limit."""


def _saturated(point: Point) -> bool:
    """Whether θ_d has reached 0° in a receding liquid, or 180° in an advancing one."""
    return point.wall_cosine is not None and point.wall_cosine * np.sign(point.capillary) >= 1


def is_past_limit(points: Sequence[Point], ended: bool = False) -> bool:
    """Whether these points of a branch reach past its largest |Ca|.

    That takes two points beyond it, or one if the branch has `ended` and can give no more.
    """
    if len(points) < 3:
        return False
    speeds = [abs(point.capillary) for point in points]
    if _saturated(points[-1]):
        return ended or (_saturated(points[-2]) and speeds[-1] < (1 + LEVEL) * speeds[-2])
    return bool(np.argmax(speeds) < len(points) - (1 if ended else 2))


def _asymptote(points: Sequence[Point]) -> float:
    """The Ca at an infinite L_cli, if its slope goes on decaying as over the last three points."""
    capillary, length = np.transpose([(x.capillary, x.L_cli) for x in points[-3:]])
    steps = np.diff(length)
    first, last = np.diff(capillary) / steps
    if not 0 < last < first:
        return np.nan
    rate = np.log(first / last) / steps.mean()
    return float(capillary[-1] + last * np.exp(-rate * steps[-1] / 2) / rate)


def rivulet_limit(points: Sequence[Point], radius: float) -> Fold | None:
    """The limit that Ca tends to as the corners lag ever more, once the branch is near enough."""
    if len(points) < 4:
        return None
    last, limit = points[-1], _asymptote(points)
    agrees = abs(_asymptote(points[:-1]) / limit - 1) < AGREEMENT
    if not (agrees and abs(last.capillary / limit - 1) < REMAINDER and abs(last.L_cli) > radius):
        return None
    return replace(locate_fold(points, radius), capillary=limit, limit="rivulets")


def plateau_limit(points: Sequence[Point], radius: float, top_speed: float) -> Fold | None:
    """The contact line's top speed, once a channel's branch is near enough to it.

    Only the middle of a wall gets there, and Newton's method fails as that patch spreads.
    """
    if len(points) < 3 or points[-1].capillary / top_speed < 1 - NEARLY_TOP:
        return None
    return replace(locate_fold(points, radius), capillary=top_speed, limit="plateau")


def is_rippled(points: Sequence[Point]) -> bool:
    """Whether the slope of Ca dips and recovers more than once, as when a meniscus sticks to cells.

    Each dip may then pass for a fold.
    """
    slopes = np.diff([x.capillary for x in points]) / np.diff([x.L_cli for x in points])
    before, after = np.maximum.accumulate(slopes), np.maximum.accumulate(slopes[::-1])[::-1]
    in_dip = np.minimum(before, after) - slopes > 0.25 * abs(slopes).max()
    return bool((in_dip[1:] & ~in_dip[:-1]).sum() > 1)


def locate_fold(points: Sequence[Point], radius: float) -> Fold:
    """Interpolate the limit of a branch for which `is_past_limit` holds."""
    known = [[x.capillary, x.L_cli, x.pressure_jump, x.wall_cosine or 0.0] for x in points]
    capillary, length, jump, cosine = _finely([x.arclength for x in points], np.array(known)).T
    direction, plateau = np.sign(points[1].capillary), _saturated(points[-1])
    if plateau:
        at = int(np.argmax(direction * cosine >= 1))
        fastest = max((point.capillary for point in points), key=abs)
    else:
        at = int(np.argmax(abs(capillary)))
        fastest = float(capillary[at])
    zero_angle = None
    if direction > 0 and length[0] < radius <= length[: at + 1].max():
        around = np.argmax(length >= radius) + np.array([-1, 0])
        zero_angle = min(float(np.interp(radius, length[around], capillary[around])), fastest)
    limit: Literal["fold", "plateau"] = "plateau" if plateau else "fold"
    return Fold(fastest, float(length[at]), zero_angle, float(jump[at]), limit)


def _finely(arclength: Sequence[float], known: Array) -> Array:
    """Samples of the not-a-knot cubic spline through each column of `known`."""
    count, degree = len(known), min(3, len(known) - 1)
    knots = np.pad([arclength[0], *arclength[2:-2], arclength[-1]], degree, "edge")
    control = np.linalg.solve(Curve(knots, np.eye(count), degree)(arclength), known)
    samples = np.interp(np.linspace(0, count - 1, SAMPLES), np.arange(count), arclength)
    return Curve(knots, control, degree)(samples)
