"""Ca_cr of a rigid tube: the fold of the branch of steady menisci."""

from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path

from mpi4py import MPI

import numpy as np

from fsi_nsch.arrays import Array
from fsi_nsch.case import Case
from fsi_nsch.diagnostics.case_warnings import case_warnings
from fsi_nsch.diagnostics.health_checks import check_interface
from fsi_nsch.diagnostics.series import apparent_angle
from fsi_nsch.errors import CaseError, RunError, StepFailure
from fsi_nsch.forms.physics import Physics
from fsi_nsch.io.folder import append_rows
from fsi_nsch.io.result import Output
from fsi_nsch.parallel import largest, on_root
from fsi_nsch.problem.contact_line_law import top_speed
from fsi_nsch.steady.branch import Branch
from fsi_nsch.steady.fold import (
    Fold,
    is_past_limit,
    is_rippled,
    locate_fold,
    plateau_limit,
    rivulet_limit,
)
from fsi_nsch.steady.frame import Point, static_angle
from fsi_nsch.steady.pressure import column_pressure, direction_of
from fsi_nsch.steady.young_laplace import static_meniscus
from fsi_nsch.studies.branch_painter import BranchPainter
from fsi_nsch.studies.record import Record, recording
from fsi_nsch.studies.task import Task

LONGEST = 3.0
"""The |L_cli|, in radii, at which the search for a fold is given up."""
NEARLY_DRY = 175
"""An advancing branch that gets to this θ_a, in degrees, is complete even without a fold."""


class NoFold(RunError):
    """The branch could not be followed to a fold. `cause` says why."""

    def __init__(self, capillary: float, cause: str) -> None:
        super().__init__(f"the steady branch ends at Ca = {capillary:.4g}: {cause}")
        self.cause = cause


def require_rigid(case: Case, command: str) -> None:
    """Raise `CaseError` unless the case has the steady menisci that `command` needs."""
    if case.soft:
        raise CaseError(
            f"wall.compliance = {case.wall.compliance:g}: a soft tube has no steady state, which "
            f"{command} needs, because the pressure that inflates it falls as the meniscus "
            'advances. Set wall.compliance = 0 (with units, wall.youngs_modulus = "rigid"). '
            "`fsi-nsch critical` finds the threshold of a soft tube by runs in time."
        )
    require_one_meniscus(case, direction_of(case))
    if case.rectangular:
        _require_steady_channel(case)


def _require_steady_channel(case: Case) -> None:
    if case.gravity_across:
        raise CaseError(
            "fluids.gravity_direction acts across the channel, but the steady branch is followed "
            "in a quarter of it; give --travel for a search by runs"
        )
    if case.tube.slip_length not in (0, "free") and not case.pumped:
        raise CaseError("in a channel with tube.slip_length, give flow.capillary, not a pressure")
    if abs((angle := static_angle(case, direction_of(case))) - 90) >= 45:
        raise CaseError(
            f"at a static angle of {angle:g}° no meniscus can rest in a rectangular channel, since "
            f"the {'liquid' if angle < 90 else 'air'} runs along its corners without end (Concus "
            "and Finn). The steady branch needs an angle between 45° and 135°; use `fsi-nsch sweep`"
        )


def require_one_meniscus(case: Case, direction: int) -> None:
    """Raise `CaseError` unless one meniscus is driven steadily along a straight tube.

    `direction` is 1 if the liquid recedes, and -1 if it advances.
    """
    others = {
        "tube.ends": case.closed,
        "tube.shape": case.tube.shape is not None,
        "tube.interface": case.tube.has_own_formula,
        "tube.pieces": bool(case.tube.pieces),
        "tube.film": bool(case.tube.film),
        "flow.waveform": case.flow.waveform is not None,
    }
    for key in filter(others.__getitem__, others):
        raise CaseError(
            f"{key} has no place here: the critical speed is that of one meniscus, driven steadily "
            "along a straight tube. Leave it out, or use `fsi-nsch sweep`."
        )
    try:
        static_meniscus(case, static_angle(case, direction))
    except RunError as error:
        raise CaseError(str(error)) from None


def _limit_in_channel(case: Case, points: Sequence[Point]) -> Fold | None:
    """The first of the two limits that a channel's branch only tends to, once it is near one."""
    radius = case.farthest_wall
    rivulets = rivulet_limit(points, radius)
    if case.wetting.slip_length is None:
        return rivulets
    top = top_speed(case, direction_of(case))
    if rivulets and abs(rivulets.capillary) < abs(top):
        return rivulets
    return plateau_limit(points, radius, top)


def find_fold(
    case: Case, physics: Physics, record: Record, each: Callable[[Point], None] | None = None
) -> Fold:
    """Follow the branch past its largest |Ca|, and interpolate that. Raises `NoFold` otherwise."""
    radius, points, fold = case.farthest_wall, [], None
    record.stop_if_asked()
    with closing(Branch(case, physics, record.comm)) as branch:
        try:
            for point in branch:
                record.stop_if_asked()
                peak = largest(record.comm, abs(branch.frame.phase(point.values)), point.points)
                state = [point.meniscus], peak, case.fluids.cahn
                when = f"Ca = {point.capillary:.4g}"
                record.warn(check_interface(*state, when, "raise mesh.refinement"))
                points.append(point)
                if each is not None:
                    each(point)
                if is_past_limit(points):
                    break
                if case.rectangular and (fold := _limit_in_channel(case, points)):
                    break
                if abs(point.L_cli) > LONGEST * radius:
                    raise RunError(f"it has no fold up to L_cli = {point.L_cli:.3g}")
        except (RunError, StepFailure) as error:
            if not is_past_limit(points, ended=True):
                raise NoFold(points[-1].capillary if points else 0, str(error)) from None
    fold = fold or locate_fold(points, radius)
    if is_rippled(points):
        text = (
            "Ca rises in ripples along the branch, as the meniscus sticks to the mesh's cells. "
            "So this fold may be a false one, far below the true Ca_cr; raise mesh.refinement"
        )
        record.warn({"ripples": text})
    if fold.limit == "plateau" and case.rectangular:
        text = (
            "the branch ends where the contact line's law gives out at this interface width, so "
            "Ca_cr is a lower bound; a smaller fluids.cahn may raise it by some per cent"
        )
        record.warn({"plateau": text})
    elif fold.limit == "plateau" and case.fluids.bond != 0:
        text = (
            "the branch ends in a plateau, whose Ca is that without gravity. So Ca_cr lacks the "
            "shift from the meniscus's curvature; a larger fluids.peclet or a smaller fluids.cahn "
            "may give the fold"
        )
        record.warn({"plateau": text})
    return fold


def critical_study(
    case: Case,
    physics: Physics,
    folder: Path,
    confirm: bool,
    overwrite: bool,
    quiet: bool,
    comm: MPI.Intracomm = MPI.COMM_WORLD,
    painter: BranchPainter | None = None,
) -> Output:
    """Do `fsi_nsch.critical` on the ranks of `comm`, with a physics that has been checked."""
    require_rigid(case, "the steady branch")
    if confirm and case.rectangular:
        raise CaseError("--confirm would take hours in a rectangular channel; use `fsi-nsch sweep`")
    advancing = direction_of(case) < 0
    with recording("critical", Task(case, physics), folder, overwrite, quiet, comm) as record:
        table = _BranchTable(record)
        names = "critical_capillary limit L_cli theta_a zero_angle_capillary confirmation"
        record.findings |= dict.fromkeys(names.split())
        record.warn(case_warnings(case))
        if not advancing and case.wetting.receding_angle == 0:
            fold = _complete_wetting(case, table)
        else:
            try:
                fold = find_fold(case, physics, record, table.add_point)
            except NoFold as end:
                if not (advancing and table.is_long_enough()):
                    raise
                table.draw(painter or BranchPainter())
                return record.summarise("finished", _without_fold(table.rows[-1], end.cause))
        record.findings |= table.quantities(fold.capillary, fold.L_cli, fold.pressure_jump) | {
            "critical_capillary": fold.capillary,
            "limit": fold.limit,
            "zero_angle_capillary": fold.zero_angle_capillary,
        }
        table.draw(painter or BranchPainter())
        message = _in_words(fold, record.findings.get("p_inlet"), case)
        if confirm and fold.capillary != 0:
            from fsi_nsch.studies.confirmation import confirm_fold  # It loads the time steps.

            message += f"; {confirm_fold(case, fold, record)}"
        return record.summarise("finished", message)


class _BranchTable:
    """Writes branch.csv and menisci.csv as the steady states are found, and then the picture."""

    def __init__(self, record: Record) -> None:
        self._record, self._case = record, record.case
        self.rows: list[dict[str, float]] = []

    def quantities(self, capillary: float, L_cli: float, pressure_jump: float) -> dict[str, float]:
        """What both a row and the summary hold of a steady state."""
        case = self._case
        found = {"L_cli": L_cli, "theta_a": apparent_angle(L_cli, case.farthest_wall)}
        if not case.pumped:
            found["p_inlet"] = pressure_jump + column_pressure(case, capillary, case.tube.meniscus)
        return found

    def add_point(self, point: Point) -> None:
        self.add(round(point.capillary, 12) + 0.0, point.meniscus.points, point.pressure_jump)

    def add(self, capillary: float, meniscus: Array, pressure_jump: float) -> None:
        """`meniscus` has the points (r, z) from the tip to the contact line."""
        record, (r, z) = self._record, meniscus.T
        row = {"Ca": capillary} | self.quantities(capillary, float(z[0] - z[-1]), pressure_jump)
        self.rows.append(row | {"L_arc": float(np.hypot(np.diff(r), np.diff(z)).sum())})
        record.table("branch", self.rows)
        shape = {"point": len(self.rows) - 1, "Ca": capillary, "r": r, "z": z - z[-1]}
        on_root(record.comm, lambda: append_rows(record.folder / "menisci.csv", shape))
        record.say("Ca = {Ca:<11.5g} L_cli = {L_cli:<8.4f} theta_a = {theta_a:.2f}".format(**row))

    def draw(self, painter: BranchPainter) -> None:
        record, path = self._record, self._record.folder / "branch.png"
        on_root(record.comm, lambda: path.write_bytes(painter.picture(self.rows, record.findings)))

    def is_long_enough(self) -> bool:
        """Whether an advancing branch has got to the case's own drive, or to θ_a near 180°."""
        if len(self.rows) < 3:
            return False
        last, flow = self.rows[-1], self._case.flow
        name, drive = (
            ("Ca", flow.capillary) if flow.pressure is None else ("p_inlet", flow.pressure)
        )
        return last[name] <= drive or last["theta_a"] >= NEARLY_DRY


def _complete_wetting(case: Case, table: _BranchTable) -> Fold:
    """The branch of a receding angle of 0 is one point: the sharp meniscus at rest."""
    rest = static_meniscus(case, 0.0)
    jump = case.section_power / case.tube.radius
    table.add(0.0, np.column_stack([rest.r, rest.z]), jump)
    return Fold(0.0, float(rest.z[0]), None, jump, "complete wetting")


def _in_words(fold: Fold, pressure: float | None, case: Case) -> str:
    message = f"Ca_cr = {fold.capillary:.4g}"
    if fold.limit == "complete wetting":
        message += ", since a liquid with a receding angle of 0 leaves a film at any speed"
    if fold.limit == "plateau":
        message += (
            f", where the angle at the wall reaches {0 if fold.capillary > 0 else 180}° and the "
            "contact line can go no faster; the branch ends in a plateau, not a fold"
        )
    elif fold.limit == "rivulets":
        message += (
            f", beyond which {'liquid' if fold.capillary > 0 else 'air'} is left in the corners; "
            "it is extrapolated to rivulets of infinite length"
        )
    elif fold.capillary < 0:
        message += ", beyond which the advancing liquid entrains air"
    if fold.zero_angle_capillary is not None:
        message += f"; theta_a reaches zero before that, at Ca = {fold.zero_angle_capillary:.4g}"
    if pressure is not None:
        pascals = f" ({pressure * case.scales.stress:.4g} Pa)" if case.scales else ""
        message += (
            f"; the critical pressure is {pressure:.4g}{pascals} while the meniscus is at "
            "tube.meniscus"
        )
    return message


def _without_fold(last: dict[str, float], cause: str) -> str:
    return (
        f"the advancing branch has no fold down to Ca = {last['Ca']:.4g}, where theta_a = "
        f"{last['theta_a']:.1f}; it was followed no further, since {cause}"
    )
