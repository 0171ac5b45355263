"""Ca_cr of a rigid tube: the fold of the branch of steady menisci."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mpi4py import MPI

import numpy as np
from matplotlib.figure import Figure
from scipy.interpolate import CubicSpline

from fsi_nsch.case import Case
from fsi_nsch.case.loading import adjusted
from fsi_nsch.diagnostics.case_warnings import case_warnings
from fsi_nsch.diagnostics.health_checks import check_interface
from fsi_nsch.diagnostics.series import apparent_angle
from fsi_nsch.errors import CaseError, RunError, StepFailure
from fsi_nsch.forms.physics import Physics
from fsi_nsch.io.folder import append_rows
from fsi_nsch.io.result import Output
from fsi_nsch.parallel import largest, on_root
from fsi_nsch.problem.tube import TubeProblem
from fsi_nsch.steady.branch import Branch, Point
from fsi_nsch.studies.record import Record, recording
from fsi_nsch.studies.task import Task
from fsi_nsch.transient.integrator import TimeIntegrator

LONGEST = 3.0
"""The L_cli, in radii, at which the search for a fold is given up."""
MARGIN = 0.03
"""How far below and above Ca_cr the confirming runs are."""


@dataclass(frozen=True)
class Fold:
    """The steady state with the largest Ca."""

    capillary: float
    L_cli: float
    zero_angle_capillary: float | None
    """The Ca at which θ_a is zero, if the branch gets there before the fold."""


def require_rigid(case: Case) -> None:
    """Raise `CaseError` unless the case has steady menisci, and so a critical speed."""
    if case.soft:
        raise CaseError(
            f"wall.compliance = {case.wall.compliance:g}: a soft tube has no steady state, and so "
            "no critical speed, because the pressure that inflates it falls as the meniscus "
            "advances. Set wall.compliance = 0, or map its stability with `fsi-nsch sweep`."
        )
    others = {
        "tube.ends": case.closed,
        "tube.shape": case.tube.shape is not None,
        "tube.interface": case.tube.interface is not None,
        "fluids.bond": case.fluids.bond != 0,
        "flow.pressure": case.flow.pressure is not None,
        "flow.waveform": case.flow.waveform is not None,
    }
    for key in filter(others.__getitem__, others):
        raise CaseError(
            f"{key} has no place here: the critical speed is that of one meniscus, pumped steadily "
            "along a straight tube with no gravity. Leave it out, or use `fsi-nsch sweep`."
        )


def find_fold(
    case: Case, physics: Physics, record: Record, each: Callable[[Point], None] | None = None
) -> Fold:
    """Follow the branch until Ca has fallen twice, and interpolate its largest value."""
    radius, known = case.tube.radius, []
    record.stop_if_asked()
    with closing(Branch(case, physics, record.comm)) as branch:
        try:
            for point in branch:
                record.stop_if_asked()
                known.append((point.arclength, point.capillary, point.L_cli))
                if each is not None:
                    each(point)
                peak = largest(record.comm, abs(branch.phase(point.values)), point.points)
                state = [point.meniscus], peak, case.fluids.cahn
                when = f"Ca = {point.capillary:.4g}"
                record.warn(check_interface(*state, when, "raise mesh.refinement"))
                if np.argmax([capillary for _, capillary, _ in known]) < len(known) - 2:
                    break
                if point.L_cli > LONGEST * radius:
                    raise RunError(f"it has no fold up to L_cli = {point.L_cli:.3g}")
        except (RunError, StepFailure) as error:
            reached = known[-1][1] if known else 0
            raise RunError(f"the steady branch ends at Ca = {reached:.4g}: {error}") from None

    arclength, capillaries, lengths = np.transpose(known)
    capillary, length = CubicSpline(arclength, capillaries), CubicSpline(arclength, lengths)
    fold = max(capillary.derivative().roots(extrapolate=False), key=capillary)
    hemispheres = [s for s in length.solve(radius, extrapolate=False) if s < fold]
    zero_angle = float(capillary(hemispheres[0])) if hemispheres else None
    return Fold(float(capillary(fold)), float(length(fold)), zero_angle)


def critical_study(
    case: Case,
    physics: Physics,
    folder: Path,
    confirm: bool,
    overwrite: bool,
    quiet: bool,
    comm: MPI.Intracomm = MPI.COMM_WORLD,
) -> Output:
    """Do `fsi_nsch.critical` on the ranks of `comm`, with a physics that has been checked."""
    require_rigid(case)
    rows: list[dict[str, float]] = []
    with recording("critical", Task(case, physics), folder, overwrite, quiet, comm) as record:

        def keep(point: Point) -> None:
            angle = apparent_angle(point.L_cli, case.tube.radius)
            capillary, (r, z) = round(point.capillary, 12) + 0.0, point.meniscus.points.T
            rows.append(
                {
                    "Ca": capillary,
                    "L_cli": point.L_cli,
                    "theta_a": angle,
                    "L_arc": point.meniscus.arc_length,
                }
            )
            record.table("branch", rows)
            shape = {"point": len(rows) - 1, "Ca": capillary, "r": r, "z": z - z[-1]}
            on_root(comm, lambda: append_rows(folder / "menisci.csv", shape))
            record.say(f"Ca = {capillary:<10.5g} L_cli = {point.L_cli:<8.4f} theta_a = {angle:.2f}")

        record.findings["critical_capillary"] = None
        record.warn(case_warnings(case))
        fold = find_fold(case, physics, record, keep)
        record.findings |= {
            "critical_capillary": fold.capillary,
            "L_cli": fold.L_cli,
            "theta_a": apparent_angle(fold.L_cli, case.tube.radius),
            "zero_angle_capillary": fold.zero_angle_capillary,
            "confirmation": None,
        }
        record.picture("branch", lambda: _draw(rows, record.findings))
        message = f"Ca_cr = {fold.capillary:.4g}"
        if fold.zero_angle_capillary is not None:
            message += (
                f"; theta_a reaches zero before that, at Ca = {fold.zero_angle_capillary:.4g}"
            )
        if confirm:
            below, above = (_transient(case, fold, 1 + side * MARGIN, record) for side in (-1, 1))
            confirmed = below["outcome"] == "steady" and above["outcome"] == "unstable"
            record.findings["confirmation"] = {
                "confirmed": confirmed,
                "below": below,
                "above": above,
            }
            outcomes = (
                f"a run 3 % below is {below['outcome']}, and one 3 % above is {above['outcome']}"
            )
            message += f"; {outcomes}"
            if not confirmed:
                record.warn({"confirm": f"Ca_cr is not confirmed: {outcomes}"})
        return record.summarise("finished", message)


def _transient(case: Case, fold: Fold, factor: float, record: Record) -> dict[str, Any]:
    """Run from rest until the meniscus settles, or has clearly outgrown the one at the fold."""
    radius, capillary = case.tube.radius, factor * fold.capillary
    record.say(f"Running Ca = {capillary:.4g} in time")
    end = 35 * radius / capillary
    tube = {"tube.length": 40 * radius, "tube.meniscus": radius, "mesh.kind": "automatic"}
    problem = TubeProblem(
        adjusted(case, tube | {"flow.capillary": capillary}), record.physics, record.comm
    )
    times, lengths, outcome = [0.0], [0.0], "undecided"
    with closing(TimeIntegrator(problem)) as integrator:
        while outcome == "undecided" and times[-1] < end:
            record.stop_if_asked()
            integrator.step(end)
            assert integrator.solution.meniscus is not None
            tip, contact = integrator.solution.meniscus.points[[0, -1], 1]
            times.append(integrator.solution.time)
            lengths.append(float(tip - contact))
            # Above the fold, L_cli grows by at least about MARGIN for each radius travelled, so
            # a twentieth of that rate counts as steady.
            earlier = times[-1] - radius / capillary
            if lengths[-1] > fold.L_cli + 0.2 * radius:
                outcome = "unstable"
            elif (
                earlier > 0
                and abs(lengths[-1] - np.interp(earlier, times, lengths)) < MARGIN / 20 * radius
            ):
                outcome = "steady"
    return {"capillary": capillary, "outcome": outcome, "time": times[-1], "L_cli": lengths[-1]}


def _draw(rows: list[dict[str, float]], findings: dict[str, Any]) -> Figure:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    labels = {"L_cli": r"$L_\mathrm{cli}$", "theta_a": r"$\theta_a$ (degrees)"}
    capillary = findings["critical_capillary"]
    for axes, (name, label) in zip(figure.subplots(1, 2), labels.items(), strict=True):
        for stable, style, legend in ((True, "o-", "stable"), (False, "o--", "unstable")):
            part = [
                (row["Ca"], row[name])
                for row in rows
                if (row["L_cli"] < findings["L_cli"]) == stable
            ]
            part.insert(len(part) if stable else 0, (capillary, findings[name]))
            axes.plot(*np.transpose(part), style, color="C0", markersize=3, label=legend)
        axes.plot(
            capillary,
            findings[name],
            "*",
            color="C3",
            markersize=11,
            label=f"fold, Ca = {capillary:.4g}",
        )
        axes.set(xlabel="Ca", ylabel=label)
        axes.locator_params(axis="x", nbins=5)
    axes.legend()
    return figure
