"""Taking a run's files back to how they stood at a checkpoint."""

import os
from collections.abc import Mapping
from pathlib import Path

from fsi_nsch.errors import CaseError
from fsi_nsch.io.folder import CHECKPOINT, SUMMARY, earlier_results, flush


class Ledger:
    """The size of each file that a run only adds to, as of the last `mark`."""

    def __init__(self, folder: Path, sizes: Mapping[str, int]) -> None:
        self._folder, self._sizes = folder, dict(sizes)

    def mark(self) -> dict[str, int]:
        """Flush the tables and snapshots to disk, and return their sizes in bytes."""
        for path in earlier_results(self._folder):
            name, size = path.relative_to(self._folder).as_posix(), path.stat().st_size
            if path.suffix in (".csv", ".vtu") and self._sizes.get(name) != size:
                flush(path)
                self._sizes[name] = size
        return self._sizes

    def check(self) -> None:
        """Refuse to go on if a table has lost rows."""
        for name, size in self._sizes.items():
            path = self._folder / name
            if path.suffix == ".csv" and (not path.exists() or path.stat().st_size < size):
                raise CaseError(
                    f"{path} is missing, or shorter than it was at the checkpoint. Put it back, "
                    f"or remove {CHECKPOINT} to run again from the start"
                )

    def roll_back(self) -> None:
        """Truncate the tables, and delete the files, that were written after the last `mark`."""
        for path in earlier_results(self._folder):
            name = path.relative_to(self._folder).as_posix()
            if path.suffix == ".csv" and name in self._sizes:
                os.truncate(path, self._sizes[name])
            elif name not in (*self._sizes, SUMMARY, CHECKPOINT):
                path.unlink()
