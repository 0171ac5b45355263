"""Keeping two runs out of one folder."""

import fcntl
import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from mpi4py import MPI

from fsi_nsch.errors import CaseError
from fsi_nsch.parallel import on_root

log = logging.getLogger(__name__)


@contextmanager
def locked(folder: Path, comm: MPI.Intracomm) -> Iterator[None]:
    """Make `folder` and lock it. The system frees the lock however this process ends."""
    with ExitStack() as stack:

        def lock() -> None:
            try:
                folder.mkdir(parents=True, exist_ok=True)
                file = stack.enter_context((folder / ".lock").open("a"))
            except OSError as error:
                raise CaseError(f"cannot use {folder} for the results: {error.strerror}") from None
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise CaseError(
                    f"another run is writing to {folder}; wait for it, stop it, or choose "
                    "another folder"
                ) from None
            except OSError as error:
                log.warning("cannot lock %s (%s); keep other runs out", folder, error.strerror)

        on_root(comm, lock)
        yield
