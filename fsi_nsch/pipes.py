"""Surviving a pipe whose reader has left, as in `fsi-nsch run ... | head`."""

import os
import signal
import threading
from typing import IO


def restore_sigpipe() -> None:
    """Let a write to a closed pipe raise `BrokenPipeError` again, as is usual in Python.

    On import, PETSc installs a handler for SIGPIPE that aborts the whole MPI job.
    """
    handler = signal.getsignal(signal.SIGPIPE)  # This is the one that Python last installed.
    if handler is not None and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGPIPE, handler)


def discard_output(stream: IO[str]) -> None:
    """Send what `stream` has buffered, and all that follows, to the null device."""
    null = os.open(os.devnull, os.O_WRONLY)
    os.dup2(null, stream.fileno())
    os.close(null)
