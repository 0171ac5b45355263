"""Putting a failure into words, and into a summary that would otherwise stay at "running"."""

from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from fsi_nsch.errors import CaseError, RunError
from fsi_nsch.io.folder import SUMMARY, write_summary


def cause(error: BaseException) -> str:
    """The message of an error, after its type unless it is one of the package's own."""
    if isinstance(error, CaseError | RunError | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return "the memory ran out" + (f": {error}" if str(error) else "")
    name = "PETSc error" if from_petsc(error) else type(error).__name__
    return f"{name}: {' '.join(str(error).split())}".removesuffix(": ")


def from_petsc(error: BaseException) -> bool:
    return type(error).__module__.startswith("petsc4py")


def write_from_any_rank(folder: Path, summary: Mapping[str, Any]) -> None:
    """Replace `summary.json` through a draft of its own, since other ranks may do so too."""
    with TemporaryDirectory(dir=folder, prefix=".summary-") as name:
        write_summary(Path(name), summary)
        (Path(name) / SUMMARY).replace(folder / SUMMARY)
