"""A rectangular channel: its planes of symmetry, its friction, and the keys that suit it."""

from functools import lru_cache
from math import pi
from typing import TYPE_CHECKING

import numpy as np

from fsi_nsch.arrays import Array
from fsi_nsch.case import formula
from fsi_nsch.case.formula_checks import check_samples

if TYPE_CHECKING:
    from fsi_nsch.case.schema import Case

KEYS = ("tube.aspect", "tube.symmetry", "fluids.gravity_direction", "wall.sides")
"""Those that only a rectangular channel has."""


@lru_cache(8)
def friction(aspect: float) -> float:
    """The pressure gradient of developed flow, over the viscosity and mean speed.

    The half-height is the unit of length. It is Boussinesq's series, and tends to 3.
    """
    odd, ratio = np.arange(1, 200, 2), max(aspect, 1 / aspect)
    sides = 192 / (pi**5 * ratio) * float((np.tanh(odd * pi * ratio / 2) / odd**5.0).sum())
    return 3 / (1 - sides) / min(aspect, 1) ** 2


def level(text: str, x: Array, y: Array, z: Array) -> Array:
    """The formula of `tube.interface`, in which r is the distance from the centre line."""
    return formula.evaluate(text, x=x, y=y, z=z, r=np.hypot(x, y))


def _samples(width: float, height: float, length: float) -> tuple[Array, ...]:
    across = (np.linspace(-half, half, 41) for half in (width, height))
    return np.ix_(*across, np.linspace(0, length, 201))


@lru_cache(maxsize=16)
def _is_even(text: str, extent: tuple[float, float, float], direction: int) -> bool:
    """Whether a formula has the same values on both sides of the plane x = 0, or of y = 0."""
    values = level(text, *_samples(*extent))
    return np.allclose(values, np.flip(values, direction), rtol=0, atol=1e-12 * abs(values).max())


def asymmetries(case: "Case") -> list[str | None]:
    """For the planes x = 0 and y = 0, the key that rules out a symmetry, if there is one."""
    found: list[str | None] = [None, "wall.sides" if case.soft_sides == "roof" else None]
    text, extent = case.tube.interface, (*case.half_sides, case.tube.length)
    for k in range(2):
        if case.fluids.bond and case.fluids.gravity_direction[k]:
            found[k] = "fluids.gravity_direction"
        if text is not None and not _is_even(text, extent, k):
            found[k] = "tube.interface"
    return found


def mirrored(case: "Case") -> tuple[bool, bool]:
    """Whether the mesh ends at x = 0, and whether it ends at y = 0."""
    (x, y), asked = (cause is None for cause in asymmetries(case)), case.tube.symmetry
    return x and asked != "none", y and asked != "none" and not (asked == "half" and x)


def check_channel(case: "Case") -> None:
    """Raise `ValueError` for keys that do not go with the case's geometry."""
    if not case.rectangular:
        for key in KEYS:
            table, name = getattr(case, key.partition(".")[0]), key.partition(".")[2]
            if getattr(table, name) != type(table).model_fields[name].default:
                raise ValueError(f'{key} has no effect unless tube.geometry = "rectangular"')
        return
    tube, wall, stop = case.tube, case.wall, case.time.stop_at
    unsuited = {
        "tube.pieces": tube.pieces,
        "tube.film": tube.film,
        "tube.shape": tube.shape is not None,
        "wall.shape": case.soft and wall.shape is not None,
        'wall.ends other than "clamped"': case.soft and {*wall.mounts.values()} != {"clamped"},
        "wall.prestretch of a roof": case.soft_sides == "roof" and wall.prestretch != 1,
        'mesh.kind = "adaptive"': case.mesh.kind == "adaptive",
        f'time.stop_at = "{stop}"': stop in ("pinch-off", "rupture"),
    }
    for what in (what for what, given in unsuited.items() if given):
        raise ValueError(f'{what} does not go with tube.geometry = "rectangular"; leave it out')
    if not any(case.fluids.gravity_direction):
        raise ValueError("fluids.gravity_direction = [0, 0, 0] has no direction; give [x, y, z]")
    if tube.interface is not None:
        x, y, z = _samples(*case.half_sides, tube.length)
        check_samples("tube.interface", tube.interface, x=x, y=y, z=z, r=np.hypot(x, y))
    causes = [cause for cause in asymmetries(case) if cause]
    if len(causes) > {"quarter": 0, "half": 1}.get(tube.symmetry, 2):
        raise ValueError(
            f'tube.symmetry = "{tube.symmetry}" does not suit {" and ".join(sorted({*causes}))}; '
            "leave it out, and the run uses the symmetry that the case has"
        )
