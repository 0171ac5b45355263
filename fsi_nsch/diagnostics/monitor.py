"""The health checks of a run, with what they remember from one step to the next."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from fsi_nsch.checkpointable import Saved
from fsi_nsch.diagnostics.health_checks import check_health
from fsi_nsch.transient.integrator import TimeIntegrator


@dataclass(frozen=True)
class Findings:
    """What the monitor found in one state."""

    warnings: dict[str, str] = field(default_factory=dict)
    """By kind. A run shows the first of each kind."""
    rows: list[tuple[str, dict[str, float]]] = field(default_factory=list)
    """Rows to append, each with the name of its table."""
    snapshot: bool = False
    """Whether the fields of this state should be saved."""


class Monitor:
    """Judges the state after each step. All ranks must call it together."""

    def __init__(self, integrator: TimeIntegrator) -> None:
        self._integrator = integrator

    def observe(self, row: Mapping[str, float]) -> Findings:
        """Judge the present state, whose row of the series is given.

        Raises `RunError` if the run cannot be trusted any more.
        """
        return Findings(warnings=check_health(self._integrator.solution, row))

    def summary(self) -> dict[str, Any]:
        """Entries for `summary.json`. This needs no other rank."""
        return {}

    def state(self) -> dict[str, Any]:
        return {}

    def restore(self, saved: Saved) -> None:
        """Go on from a `state()`, which is empty in a checkpoint of format 1."""
