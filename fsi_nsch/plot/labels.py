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
    """`text` as Matplotlib and VTK must get it, if they are not to read mathematics between $."""
    return text.replace("$", r"\$")


def shorten(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


@dataclass(frozen=True)
class Unit:
    """A dimensionless value times `factor` is in the unit `name`."""

    factor: float = 1.0
    name: str = ""

    def label(self, text: str) -> str:
        return f"{text} ({self.name})" if self.name else text

    def show(self, value: float) -> str:
        return f"{value * self.factor:.4g} {self.name}".rstrip()


def unit(kind: Kind, scales: Scales, values: ArrayLike) -> Unit:
    """The SI unit that suits these dimensionless values, if the case has `scales`."""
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
    """One dimensionless value in words, in SI if the case has `scales`."""
    return f"{value:.4g}°" if kind == "angle" else unit(kind, scales, value).show(value)
