"""A snapshot as flat shapes in the half plane x = r, y = z. Needs no OpenGL."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyvista

from fsi_nsch.case.formula import factor
from fsi_nsch.io.result import Result

AIR, LIQUID = "#f4f6f8", "#3f8fd2"
SOFT_WALL, RIGID_WALL = "#e0a458", "#9aa0a6"
SHELL = 0.1
"""A rigid tube has no wall mesh. A shell of this thickness, in radii, is drawn instead."""


@dataclass(frozen=True)
class Section:
    """The shapes of both fluids together, of the liquid alone, and of the wall."""

    fluid: pyvista.PolyData
    liquid: pyvista.PolyData
    wall: pyvista.PolyData
    wall_colour: str


def section(result: Result, time: float | None) -> Section:
    """Cut a snapshot into its fluid, liquid and wall. The liquid is wherever c is positive.

    Parameters
    ----------
    result : Result
        The run.
    time : float or None
        One of `result.times`, which are dimensionless, or None for the last.

    Returns
    -------
    Section
        Its lengths are dimensionless.
    """
    case = result.summary["case"]
    fluid = result.fields(time).extract_surface(algorithm="dataset_surface")
    liquid = fluid.clip_scalar(scalars="c", value=0, invert=False)
    if case["wall"]["compliance"]:
        wall = result.fields(time, "wall").extract_surface(algorithm="dataset_surface")
        return Section(fluid, liquid, wall, SOFT_WALL)
    return Section(fluid, liquid, _shell(case["tube"]), RIGID_WALL)


def _shell(tube: Mapping[str, Any]) -> pyvista.PolyData:
    z = np.linspace(0, tube["length"], 800 if tube.get("shape") else 2)[:, None, None]
    r = tube["radius"] * (factor(tube.get("shape"), "z")(z) + np.array([[0], [SHELL]]))
    grid = pyvista.StructuredGrid(r, z + 0 * r, 0 * r)
    return grid.extract_surface(algorithm="dataset_surface")
