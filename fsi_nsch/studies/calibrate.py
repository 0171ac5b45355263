"""The wall relaxation, or the Péclet number, that gives a measured Ca_cr."""

from collections.abc import Callable
from dataclasses import dataclass
from math import exp, inf, log
from pathlib import Path

from mpi4py import MPI

from matplotlib.figure import Figure
from scipy.optimize import brentq

from fsi_nsch.case import Case
from fsi_nsch.case.loading import adjusted
from fsi_nsch.diagnostics.case_warnings import case_warnings, sharp_limit
from fsi_nsch.errors import CaseError, RunError
from fsi_nsch.io.result import Output
from fsi_nsch.studies.critical import find_fold, require_rigid
from fsi_nsch.studies.record import recording

TOLERANCE = 1e-3
"""Relative, on Ca_cr."""
LARGEST_RELAXATION = 4.0
"""Beyond it the wall smears the interface, and the fold recedes to menisci that hold a film."""
DIFFUSION_LENGTH = 0.3
"""The largest (Pe)^(-1/2), in radii. Beyond it diffusion is not confined to the contact line."""


@dataclass(frozen=True)
class Knob:
    """A key that lowers Ca_cr as it grows. 1/Ca_cr is nearly linear in `to_line` of it."""

    key: str
    start: float
    low: float
    high: float
    to_line: Callable[[float], float] = float
    from_line: Callable[[float], float] = float


def _knob(case: Case, fit: str) -> Knob:
    if fit == "relaxation":
        return Knob("wetting.relaxation", case.relaxation, 0.0, LARGEST_RELAXATION)
    if fit != "peclet":
        raise CaseError(f'fit = "{fit}" is not allowed; it must be "relaxation" or "peclet"')
    peclet = case.fluids.peclet
    low = (DIFFUSION_LENGTH * case.tube.radius) ** -2
    high = 0.999 * peclet * (sharp_limit(case) / case.fluids.cahn) ** 2
    if high <= low:
        raise CaseError(
            f"fluids.cahn = {case.fluids.cahn:g} is too large to fit Pe: the sharp-interface limit "
            f"needs Pe below {high:.3g}, and the tube's radius needs it above {low:.3g}"
        )
    return Knob("fluids.peclet", peclet, low, high, log, exp)


def calibration_study(
    case: Case, folder: Path, target: float, fit: str, overwrite: bool, quiet: bool
) -> Output:
    require_rigid(case)
    if not 0 < target < inf:
        raise CaseError(f"critical = {target} is not allowed; it must be a finite number above 0")
    knob = _knob(case, fit)
    tried: dict[float, float] = {}
    with recording("calibrate", case, folder, overwrite, quiet, MPI.COMM_WORLD) as record:
        record.findings |= {"key": knob.key, "target": target, "value": None}

        def rows() -> list[dict[str, float]]:
            return [{"value": knob.from_line(x), "Ca_cr": tried[x]} for x in sorted(tried)]

        def miss(x: float) -> float:
            """Rises with x, and is exactly zero once Ca_cr is close enough."""
            if x not in tried:
                keys = {knob.key: knob.from_line(x), "flow.capillary": target}
                tried[x] = find_fold(adjusted(case, keys), record).capillary
                record.table("calibration", rows())
                record.say(f"{knob.key} = {knob.from_line(x):<10.5g} Ca_cr = {tried[x]:.5g}")
            ratio = target / tried[x] - 1
            return 0.0 if abs(ratio) < TOLERANCE else ratio

        low, high = knob.to_line(knob.low), knob.to_line(knob.high)
        x = min(max(knob.to_line(knob.start), low), high)
        if miss(x) != 0:
            end = low if miss(x) > 0 else high
            if miss(x) * miss(end) > 0:
                miss(low), miss(high)
                record.findings["reachable"] = [tried[high], tried[low]]
                record.picture("calibration", lambda: _draw(rows(), knob.key, target))
                raise CaseError(
                    f"critical = {target:g} is out of reach: {knob.key} from {knob.low:.4g} to "
                    f"{knob.high:.4g} gives Ca_cr from {tried[low]:.4g} down to {tried[high]:.4g}"
                )
            x = brentq(miss, x, end, rtol=1e-5, xtol=1e-7)
            if miss(x) != 0:
                raise RunError(f"Ca_cr jumps past the target at {knob.key} = {knob.from_line(x):g}")

        value = knob.from_line(x)
        record.findings |= {"value": value, "critical_capillary": tried[x]}
        record.warn(case_warnings(adjusted(case, {knob.key: value})))
        record.picture("calibration", lambda: _draw(rows(), knob.key, target))
        return record.summarise(
            "finished", f"{knob.key} = {value:.4g} gives Ca_cr = {tried[x]:.4g}"
        )


def _draw(rows: list[dict[str, float]], key: str, target: float) -> Figure:
    figure = Figure(figsize=(5, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.plot([row["value"] for row in rows], [row["Ca_cr"] for row in rows], "o:", label="tried")
    axes.axhline(target, color="C3", label="target")
    axes.set_xscale("log" if key == "fluids.peclet" else "linear")
    axes.set(xlabel=key, ylabel=r"Ca$_\mathrm{cr}$")
    axes.legend()
    return figure
