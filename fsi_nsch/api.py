"""The entry points. Each checks its case before it loads the solver, which takes a second."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from fsi_nsch._environment import WORLD, require_solver
from fsi_nsch.case.loading import CaseSource, load_case
from fsi_nsch.io.result import Output, Result

if TYPE_CHECKING:
    from fsi_nsch.forms import Physics

Folder = str | os.PathLike[str]


def run(
    case: CaseSource,
    out: Folder,
    *,
    physics: "Physics | None" = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> Result:
    """Run a case (a TOML file, a mapping of tables or a `Case`) into the folder `out`.

    Under `mpiexec`, call it on every rank. `quiet` hides the progress, but not warnings.
    Raises `CaseError` for a bad case or a folder that holds results, and `RunError` if the run
    cannot go on.
    """
    checked = load_case(case)
    require_solver()
    from fsi_nsch.runs import launch

    model = launch.checked(physics, checked)
    return launch.run_case(checked, Path(out), overwrite, quiet, WORLD, model)


def resume(
    folder: Folder,
    *,
    end: float | str | None = None,
    stop_at: Literal["end", "onset", "pinch-off"] | None = None,
    physics: "Physics | None" = None,
    quiet: bool = False,
) -> Result:
    """Go on with a run from its last checkpoint, or from its start if it has none.

    A finished run is returned as it is, unless a later `end` or another `stop_at` extends it.
    A run with a `physics` of its own needs the same one again.
    """
    require_solver()
    from fsi_nsch.runs.launch import resume_case

    keys = {"time.end": end, "time.stop_at": stop_at}
    given = {key: value for key, value in keys.items() if value is not None}
    return resume_case(Path(folder), given, quiet, WORLD, physics)


def report(folder: Folder, out: Folder | None = None) -> Path:
    """Write one self-contained HTML page on a run or a study, by default `report.html` there."""
    from fsi_nsch.reporting import write

    if WORLD is None:
        return write.report(folder, out)
    from fsi_nsch.parallel import on_root

    return on_root(WORLD, lambda: write.report(folder, out))


def critical(
    case: CaseSource,
    out: Folder,
    *,
    confirm: bool = False,
    overwrite: bool = False,
    quiet: bool = False,
) -> Output:
    """Find Ca_cr of a rigid tube, as `summary["critical_capillary"]`.

    `confirm` adds transient runs 3 % below and above it.
    """
    checked = load_case(case)
    require_solver()
    from fsi_nsch.studies.critical import critical_study

    return critical_study(checked, Path(out), confirm, overwrite, quiet)


def calibrate(
    case: CaseSource,
    out: Folder,
    *,
    critical: float,
    fit: Literal["relaxation", "peclet"] = "relaxation",
    overwrite: bool = False,
    quiet: bool = False,
) -> Output:
    """Find the D_w, or the Pe, for which a rigid tube has this Ca_cr, as `summary["value"]`.

    Raises `CaseError`, with the range that can be reached, if there is none.
    """
    checked = load_case(case)
    require_solver()
    from fsi_nsch.studies.calibrate import calibration_study

    return calibration_study(checked, Path(out), critical, fit, overwrite, quiet)


def sweep(
    case: CaseSource,
    out: Folder,
    *,
    vary: Mapping[str, Sequence[Any]],
    jobs: int | None = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> Output:
    """Run every combination of the values in `vary`, as in `{"flow.capillary": [0.01, 0.02]}`.

    `jobs` runs go at once, by default one for each core; under `mpiexec` each rank takes its
    share. Cases already finished in `out` are skipped. A failed case raises nothing: it is counted
    in `summary["failed"]`, and `table("sweep")` gives its cause.
    """
    require_solver()
    from fsi_nsch.studies.sweep import sweep_study

    return sweep_study(case, Path(out), vary, jobs, overwrite, quiet)


def converge(
    case: CaseSource,
    out: Folder,
    *,
    levels: int = 3,
    ratio: float = 2**0.5,
    critical: bool = False,
    jobs: int | None = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> Output:
    """Repeat a case with mesh and steps finer by `ratio` each time, and estimate its errors.

    The estimates are in `summary["quantities"]`. With `critical`, they are for Ca_cr.
    """
    checked = load_case(case)
    require_solver()
    from fsi_nsch.studies.converge import convergence_study

    return convergence_study(checked, Path(out), levels, ratio, critical, jobs, overwrite, quiet)
