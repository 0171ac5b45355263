"""The measurements and the health checks that a rectangular channel has in place of a tube's."""

from collections.abc import Mapping
from math import atan, degrees, nan

import numpy as np

from fsi_nsch.diagnostics.columns import CORNERS
from fsi_nsch.diagnostics.health_checks import check_resolution
from fsi_nsch.transient.channel_solution import ChannelSolution


def corner_columns(solution: ChannelSolution, facing: int) -> dict[str, float]:
    """Where the contact line crosses the middle of a side wall, and the farthest corner.

    `theta_corner` is 90° - 2 atan(l/a), where the corner lags by l behind the middle of the shorter
    wall, whose half-length is a. It is 0 for a spherical meniscus at Concus and Finn's 45°.
    """
    mesh, (width, height) = solution.mesh, solution.case.half_sides
    x, y = (
        np.array([-1, 0, 1][span.mirrored :]) * len(span.fluid) + middle
        for span, middle in zip(mesh.spans, mesh.middle, strict=True)
    )
    z = solution.heights(x, y, solution.nets["fluid"])
    if z is None:
        return dict.fromkeys(CORNERS, nan)
    z = np.pad(z.reshape(len(y), len(x)), [(3 - len(y), 0), (3 - len(x), 0)], "reflect")
    corners = z[::2, ::2]
    lags = facing * ((z[1:2, ::2] if height <= width else z[::2, 1:2]) - corners).ravel()
    farthest = abs(lags).argmax()
    return {
        "z_side": z[1, 2],
        "z_corner": corners.ravel()[farthest],
        "theta_corner": 90 - 2 * degrees(atan(lags[farthest] / min(width, height))),
    }


def check_channel(solution: ChannelSolution, row: Mapping[str, float]) -> dict[str, str]:
    """Warnings about the present state. Raises `RunError` if it is beyond use."""
    largest = abs(solution.phase).argmax()
    peak = abs(solution.phase[largest]), solution.nets["fluid"][largest]
    return check_resolution(solution, [solution.surface] if solution.surface else [], peak, row)
