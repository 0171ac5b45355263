"""The folder of a run: claiming it, and its tables and summary."""

import csv
import io
import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fsi_nsch.errors import CaseError

FORMAT_VERSION = 1
"""Covers every file of the folder, and stands in its summary."""

_RESULTS = re.compile(
    r"summary\.json"
    r"|(series|menisci|bubbles|outlines|wall|axis|branch|calibration|sweep|convergence)\.csv"
    r"|(branch|calibration|map|convergence)\.png"
    r"|(fluid|wall)\.pvd|fields/(fluid|wall)_\d+\.vtu"
)


def earlier_results(folder: Path) -> list[Path]:
    """The files in `folder` that a run or a study would write."""
    found = [*folder.glob("*"), *folder.glob("fields/*")]
    return sorted(p for p in found if _RESULTS.fullmatch(p.relative_to(folder).as_posix()))


def check_free(folder: Path, overwrite: bool) -> None:
    """Refuse a folder that holds results, unless they may be overwritten."""
    earlier = earlier_results(folder)
    if earlier and not overwrite:
        raise CaseError(
            f"{folder} already holds results ({earlier[0].name}); choose another folder, or pass "
            "--overwrite (overwrite=True in Python) to replace them"
        )


def claim(folder: Path, overwrite: bool) -> None:
    """Make `folder` ready for a run. Files that are not results stay."""
    try:
        check_free(folder, overwrite)
        folder.mkdir(parents=True, exist_ok=True)
        for path in earlier_results(folder):
            path.unlink()
        (folder / "summary.json").touch(exist_ok=False)
    except OSError as error:
        raise CaseError(f"cannot use {folder} for the results: {error.strerror}") from None


def replace_text(path: Path, text: str) -> None:
    """Write a file so that a reader sees either all of the old text or all of the new."""
    draft = path.with_name(f".{path.name}.part")
    draft.write_text(text, encoding="utf-8")
    draft.replace(path)


def write_summary(folder: Path, summary: Mapping[str, Any]) -> dict[str, Any]:
    """Write `summary.json`, and return what it holds."""
    stamped = {"format_version": FORMAT_VERSION, **summary}
    replace_text(folder / "summary.json", json.dumps(stamped, indent=2, allow_nan=False) + "\n")
    return stamped


def read_summary(folder: Path) -> dict[str, Any] | None:
    """The summary in `folder`, or None if there is no whole one."""
    try:
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    return summary if isinstance(summary, dict) else None


def write_table(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    """Write a whole table that may hold text. None leaves a cell empty."""
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    replace_text(path, text.getvalue())


def append_rows(path: Path, columns: Mapping[str, ArrayLike]) -> None:
    """Add rows to a table of numbers. A single number is repeated down its column."""
    rows = np.column_stack(np.broadcast_arrays(*columns.values()))
    header = "" if path.exists() else ",".join(columns)
    with path.open("a", encoding="utf-8") as file:
        np.savetxt(file, rows, fmt="%.12g", delimiter=",", header=header, comments="")
