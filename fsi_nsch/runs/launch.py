"""Starting a run in a folder, or taking one up again.

The case is on disk before the solver is loaded, so a run that is killed early can be resumed too.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mpi4py import MPI

from fsi_nsch._environment import quick_imports
from fsi_nsch.case import Case
from fsi_nsch.case.loading import extended_case, load_case, read_tables
from fsi_nsch.case.si import in_si, when
from fsi_nsch.checkpointable import Saved
from fsi_nsch.diagnostics.columns import built_in_columns
from fsi_nsch.errors import CaseError
from fsi_nsch.forms.checks import check_physics
from fsi_nsch.forms.model import changes, standard
from fsi_nsch.forms.physics import SIDES, Physics
from fsi_nsch.io.checkpoint import read_checkpoint
from fsi_nsch.io.folder import FINISHED, UNFINISHED, WALL_ENDINGS, claim
from fsi_nsch.io.lock import locked
from fsi_nsch.io.result import Result, load
from fsi_nsch.io.rollback import Ledger
from fsi_nsch.parallel import on_root
from fsi_nsch.problem.boundary_conditions import check_conditions
from fsi_nsch.problem.case_physics import mesh_plan_of, physics_of
from fsi_nsch.problem.changes import latest_values
from fsi_nsch.problem.initial_values import check_initial_values
from fsi_nsch.problem.parameters import STEP_PARAMETERS, parameters

if TYPE_CHECKING:
    from fsi_nsch.runs.runner import Run


def checked(physics: Physics | None, case: Case) -> Physics:
    """The physics to run: the standard one, or a user's once it is found to make sense."""
    if physics is None:
        return standard()
    # A term or a column may read a field that the case adds.
    solved = physics_of(case, physics) if isinstance(physics, Physics) else physics
    own = parameters(case, solved if isinstance(solved, Physics) else None)
    check_physics(solved, [*own, *STEP_PARAMETERS], ["fluid", "wall"][: 1 + case.soft])
    for name, field in physics.added_fields.items():
        check_initial_values(name, field, case)
    check_conditions(case, physics, own | dict(physics.parameters))
    taken = dict.fromkeys(built_in_columns(case))
    for name in {*physics.columns, *physics.scalars} & {*taken, *in_si(taken, case)}:
        raise CaseError(f"the column {name} needs another name, since series.csv has that one")
    return physics


def run_case(
    case: Case, folder: Path, overwrite: bool, quiet: bool, comm: MPI.Intracomm, physics: Physics
) -> Result:
    """Run `case` on the ranks of `comm`. Rank 0 writes the results."""
    with new_run(case, folder, overwrite, comm, physics) as run:
        return run.execute(quiet)


def resume_case(
    folder: Path, keys: Mapping[str, Any], quiet: bool, comm: MPI.Intracomm, given: Physics | None
) -> Result:
    """Go on with the run in `folder`. `keys` may change `time.end` and `time.stop_at`."""
    summary = on_root(comm, lambda: _summary_of_run(folder))
    if summary["status"] in FINISHED and not keys:
        return Result(folder, summary)
    with resumed_run(folder, keys, comm, given) as run:
        return run.execute(quiet)


@contextmanager
def new_run(
    case: Case, folder: Path, overwrite: bool, comm: MPI.Intracomm, physics: Physics
) -> Iterator["Run"]:
    """A run that has not begun, in a folder that stays locked for it."""
    mesh_plan_of(case, physics).check_memory(ranks=comm.size)
    heading = _heading(case, read_tables(case), physics, [])
    with locked(folder, comm):
        on_root(comm, lambda: claim(folder, overwrite, UNFINISHED | heading))
        with quick_imports():
            from fsi_nsch.runs.runner import Run

        run = Run(case, physics, folder, comm, heading)
        try:
            yield run
        finally:
            run.release()


@contextmanager
def resumed_run(
    folder: Path, keys: Mapping[str, Any], comm: MPI.Intracomm, given: Physics | None
) -> Iterator["Run"]:
    """The same for a run that goes on from the checkpoint in `folder`, if there is one."""
    on_root(comm, lambda: _summary_of_run(folder))  # Locking would create a missing folder.
    with locked(folder, comm):
        summary = on_root(comm, lambda: _summary_of_run(folder))
        case, tables = _extended(summary, keys)
        physics = checked(given, case)
        saved = on_root(comm, lambda: read_checkpoint(folder))
        physics = _as_it_began(physics, summary["physics"], saved, folder)
        time = saved["progress"]["time"] if saved else 0.0
        if keys and case.end <= time:
            raise CaseError(
                f"the run has reached {when(time, case, 6)}; give an end time after that"
            )
        on_root(comm, Ledger(folder, saved["files"] if saved else {}).check)
        heading = _heading(case, tables, physics, [*summary["resumed"], time])
        with quick_imports():
            from fsi_nsch.runs.runner import Run

        run = Run(case, physics, folder, comm, heading, saved)
        try:
            yield run
        finally:
            run.release()


def _heading(
    case: Case, given: dict[str, Any], physics: Physics, resumed: list[float]
) -> dict[str, Any]:
    """What a summary needs for its run to be resumed."""
    return {
        "command": "run",
        "resumed": resumed,
        "case": case.filled(),
        "given": given,
        "physics": changes(physics),
    }


def _summary_of_run(folder: Path) -> dict[str, Any]:
    summary = load(folder).summary
    if summary["command"] != "run":
        raise CaseError(
            f"{folder} holds a study, not one run. Give `fsi-nsch {summary['command']}` again: "
            "sweep and converge keep their finished cases, and resume the others"
        )
    return summary


def _extended(summary: Mapping[str, Any], keys: Mapping[str, Any]) -> tuple[Case, dict[str, Any]]:
    """The stored case with a new end. Its defaults stay those that the run began with."""
    case, keys = load_case(summary["case"]), dict(keys)
    if not keys:
        return case, summary["given"]
    if summary["status"] in ("inlet", "outlet", *WALL_ENDINGS):
        raise CaseError(f"the run cannot be extended: {summary['message']}")
    if summary["status"] == case.time.stop_at:
        keys.setdefault("time.stop_at", "end")
    return extended_case(summary["case"], summary["given"], keys)


def _as_it_began(
    physics: Physics, stored: dict[str, Any] | None, saved: Saved | None, folder: Path
) -> Physics:
    """The physics with the run's first parameters. Raises `CaseError` if it is another one.

    A parameter that the run has changed may be given with its first or its last value.
    """
    was = dict(stored or {})
    if saved is not None:
        last = latest_values(saved["simulation"]["parameter_changes"])
        given_last = [name for name, x in physics.parameters.items() if last.get(name) == x]
        physics = physics.with_parameters(**{name: was["parameters"][name] for name in given_last})
        # A summary of format 1 may omit a field that had scale=None, but its checkpoint has it.
        values = saved["simulation"]["stepper"]["values"]
        has = {name for region in SIDES for name in values.get(region, ())}
        was["fields"] = was.get("fields", [])
        if set(was["fields"]) < physics.added_fields.keys() <= has:
            was["fields"] = list(physics.added_fields)
    now = changes(physics)
    if stored is not None and now is None:
        raise CaseError(
            f"the run in {folder} has physics of its own; pass the script that defines it with "
            "--physics (physics=... in Python)"
        )
    now = now or {}
    for key in now | was:
        if (now.get(key) or None) != (was.get(key) or None):
            raise CaseError(
                f"the physics is not that of the run in {folder}: its {key} are "
                f"{now.get(key) or 'none'}, and the run's are {was.get(key) or 'none'}"
            )
    return physics
