"""Whether the time steps delivered the volume that the pump prescribes."""

from typing import ClassVar

from fsi_nsch.case.si import when
from fsi_nsch.checkpointable import Checkpointable
from fsi_nsch.diagnostics.advice import advice
from fsi_nsch.diagnostics.boundary import (
    Boundary,
    cross_section,
    prescribes_velocity,
    step_integral,
)
from fsi_nsch.transient.generalized_alpha import Step
from fsi_nsch.transient.solution import Solution

TOLERANCE = 0.01
"""The largest miss, as a share of the volume that the pump has moved in either direction."""
SMALLEST_MISS = 0.05
"""A miss does not count unless it displaces the fluid by this many Cn."""


class DeliveryCheck(Checkpointable):
    """Compares the solution's flow through the inlet, step by step, with the drive's integral."""

    CHECKPOINT_KEYS: ClassVar = {
        "flow": "_flow",
        "delivered": "_delivered",
        "prescribed": "_prescribed",
        "moved": "_moved",
    }

    def __init__(self, boundary: Boundary) -> None:
        self._flow = boundary.inlet_flow
        self._delivered = self._prescribed = self._moved = 0.0

    def advance(self, solution: Solution, boundary: Boundary, step: Step) -> dict[str, str]:
        """Take in the state after `step`, and return the warnings by kind."""
        case, time, area = solution.case, solution.time, cross_section(solution.case)
        physics = solution.problem.physics
        if not case.pumped or any(prescribes_velocity(physics, side) for side in ("inlet", "wall")):
            return {}
        delivered = step_integral(step, self._flow, boundary.inlet_flow)
        start = max(time - step.size, 0.0)
        prescribed = area * solution.problem.drive.capillary_integral(start, time)
        self._flow = boundary.inlet_flow
        self._delivered += delivered
        self._prescribed += prescribed
        self._moved += max(abs(delivered), abs(prescribed))
        limit = max(TOLERANCE * self._moved, SMALLEST_MISS * case.fluids.cahn * area)
        if abs(self._delivered - self._prescribed) <= limit:
            return {}
        return {
            "delivery": f"by {when(time, case)} the time steps have delivered a volume of "
            f"{self._delivered:.4g}, where the flow prescribes {self._prescribed:.4g}: they do "
            f"not follow its changes; {advice('delivery', case)}"
        }
