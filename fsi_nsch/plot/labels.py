"""Text and units for pictures and pages."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

Kind = Literal["length", "time", "speed", "stress", "area", "volume", "angle", "number"]
Scales = Mapping[str, float] | None

_MULTIPLES: Mapping[Kind, Mapping[str, float]] = {
    "length": {"nm": 1e-9, "µm": 1e-6, "mm": 1e-3, "m": 1},
    "time": {"ns": 1e-9, "µs": 1e-6, "ms": 1e-3, "s": 1},
    "speed": {"µm/s": 1e-6, "mm/s": 1e-3, "m/s": 1},
    "stress": {"mPa": 1e-3, "Pa": 1, "kPa": 1e3, "MPa": 1e6},
    "area": {"mm²": 1e-6, "m²": 1},
    "volume": {"mm³": 1e-9, "m³": 1},
}


def literal(text: str) -> str:
    """Escape each $ in `text`, so that Matplotlib and VTK do not read it as mathematics."""
    return text.replace("$", r"\$")


def shorten(text: str, most: int) -> str:
    """Cut `text` to at most `most` characters, with an ellipsis if any are dropped."""
    return text if len(text) <= most else text[: most - 1] + "…"


@dataclass(frozen=True)
class Unit:
    """A unit in which to show dimensionless values.

    Attributes
    ----------
    factor : float
        Converts a dimensionless value to this unit.
    name : str
        Such as "mm". It is empty if the values stay dimensionless.
    """

    factor: float = 1.0
    name: str = ""

    def label(self, text: str) -> str:
        """The axis label `text`, with the unit in brackets."""
        return f"{text} ({self.name})" if self.name else text

    def show(self, value: float) -> str:
        """A dimensionless `value` as text in this unit, to four digits."""
        return f"{value * self.factor:.4g} {self.name}".rstrip()


def unit(kind: Kind, scales: Scales, values: ArrayLike) -> Unit:
    """Choose the unit in which to show some values.

    Parameters
    ----------
    kind : Kind
        What the values measure. Angles stay in degrees.
    scales : mapping or None
        The case's scales of `length` (m), `time` (s) and `stress` (Pa), or None if it has none.
    values : array_like
        Dimensionless values. Those that are not finite are ignored.

    Returns
    -------
    Unit
        The largest SI multiple in which the largest value is at least 1, or else the smallest
        multiple. Without `scales`, the values stay dimensionless.
    """
    if kind == "angle":
        return Unit(name="degrees")
    if not scales or kind == "number":
        return Unit()
    length = scales["length"]
    derived = {"speed": length / scales["time"], "area": length**2, "volume": length**3}
    factor, sizes = {**scales, **derived}[kind], np.abs(np.atleast_1d(values))
    largest = factor * (sizes[np.isfinite(sizes)].max(initial=0) or 1)
    multiples = _MULTIPLES[kind]
    fitting = [name for name, size in multiples.items() if size <= largest]
    name = fitting[-1] if fitting else next(iter(multiples))
    return Unit(factor / multiples[name], name)


def quantity(value: float, kind: Kind, scales: Scales) -> str:
    """Format one value with its unit, such as "1.5 mm".

    Parameters
    ----------
    value : float
        Dimensionless, or an angle in degrees.
    kind, scales
        As for `unit`.
    """
    return f"{value:.4g}°" if kind == "angle" else unit(kind, scales, value).show(value)
