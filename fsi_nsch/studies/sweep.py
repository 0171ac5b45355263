"""A grid of cases, and the map of which are stable."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from hashlib import sha256
from itertools import product
from math import prod
from pathlib import Path
from typing import Any
from urllib.parse import quote

from mpi4py import MPI

import numpy as np

from fsi_nsch.case.loading import CaseSource, load_case
from fsi_nsch.errors import CaseError
from fsi_nsch.io.folder import FINISHED, read_summary
from fsi_nsch.io.result import Output, Result
from fsi_nsch.parallel import on_root
from fsi_nsch.plot.stability_map import draw_map
from fsi_nsch.runs.stability_verdict import verdict
from fsi_nsch.studies.batch import pending, run_batch
from fsi_nsch.studies.record import recording

MOST_CASES = 10_000
FINAL_COLUMNS = ("z_tip", "z_cl", "L_cli", "theta_a", "Ca_cl", "u_max")


def _grid(vary: Mapping[str, Sequence[Any]]) -> dict[str, list[Any]]:
    grid = {}
    for key, values in vary.items():
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise CaseError(f"{key} must be varied over a list of values, not {values!r}")
        grid[key] = [v.item() if isinstance(v, np.generic) else v for v in values]
        if not grid[key] or any(grid[key].count(v) > 1 for v in grid[key]):
            raise CaseError(
                f"{key} must be varied over one or more different values, not {grid[key]}"
            )
    count = prod(map(len, grid.values()))
    if not grid or count > MOST_CASES:
        raise CaseError(
            f"a sweep must vary at least one key, and have at most {MOST_CASES:,} cases"
        )
    return grid


def _name(keys: Mapping[str, Any]) -> str:
    """A folder's name; 1 and 1.0 give the same one."""
    name = ",".join(f"{key}={str(value).removesuffix('.0')}" for key, value in keys.items())
    name = quote(name, safe="=,+ ").replace(" ", "_")
    return name if len(name) < 200 else f"{name[:180]}~{sha256(name.encode()).hexdigest()[:16]}"


def sweep_study(
    source: CaseSource,
    folder: Path,
    vary: Mapping[str, Sequence[Any]],
    jobs: int | None,
    overwrite: bool,
    quiet: bool,
) -> Output:
    comm, grid = MPI.COMM_WORLD, _grid(vary)
    points = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
    cases = {}
    for keys in points:
        case = load_case(source, keys)
        if "stop_at" not in case.time.model_fields_set:
            case = load_case(case, {"time.stop_at": "onset"})
        cases[folder / "cases" / _name(dict(sorted(keys.items())))] = case
    todo = pending(cases, jobs, overwrite)
    # A sweep's table and map are made from its cases, so making them again loses nothing.
    again = on_root(comm, lambda: (read_summary(folder) or {}).get("command") == "sweep")

    with recording(
        "sweep", next(iter(cases.values())), folder, overwrite or again, quiet, comm
    ) as record:
        record.findings["vary"] = grid
        summaries = run_batch("run", cases, todo, jobs, overwrite)
        rows = on_root(
            comm,
            lambda: [
                _row(keys, Result(place, summaries[place]))
                for keys, place in zip(points, cases, strict=True)
            ],
        )
        pairs = zip(rows, cases.values(), strict=True)
        record.table("sweep", rows, cases.values())
        drawn = [row | {"scales": case.filled()["scales"]} for row, case in pairs]
        record.picture("map", lambda: draw_map(grid, drawn))
        counts = Counter(row["verdict"] for row in rows)
        found = {name: counts[name] for name in ("stable", "unstable", "undecided")}
        failed = sum(row["status"] == "failed" for row in rows)
        record.findings |= {
            "cases": len(rows),
            **found,
            "failed": failed,
            "skipped": len(rows) - len(todo),
        }
        doubtful = sum(bool(row["warnings"]) for row in rows)
        if doubtful:
            record.warn({"cases": f"{doubtful} of the cases have warnings; sweep.csv lists them"})
        message = ", ".join(f"{count} {name}" for name, count in found.items())
        return record.summarise("finished", message + (f" ({failed} failed)" if failed else ""))


def _row(keys: Mapping[str, Any], result: Result) -> dict[str, Any]:
    series = result.series if result.status in FINISHED else {}
    return {
        **keys,
        "verdict": verdict(result),
        "onset_time": result.summary.get("onset_time"),
        "status": result.status,
        "time": result.summary.get("time"),
        **{name: series[name][-1] if series else None for name in FINAL_COLUMNS},
        "folder": f"cases/{result.folder.name}",
        "message": result.summary["message"],
        "warnings": " | ".join(result.summary.get("warnings", [])),
    }
