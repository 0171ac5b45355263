"""The discrete state of a problem at one time."""

from collections.abc import Mapping
from dataclasses import dataclass

from fsi_nsch.arrays import Array


@dataclass(frozen=True)
class Frame:
    """The solution at one time, on this rank's slabs."""

    time: float
    values: Array
    points: Mapping[str, Array]
    """Control points of each region. The fluid's are deformed; the wall's are not."""
    undeformed: Array
    """The fluid's control points before the wall displaced them."""
