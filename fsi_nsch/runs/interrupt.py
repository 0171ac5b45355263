"""Ctrl-C and SIGTERM, put off until a run can stop without loss."""

import signal
import threading
from contextlib import suppress
from os import write
from types import FrameType
from typing import NoReturn, Self

from mpi4py import MPI


def stop(number: int) -> NoReturn:
    """End as this signal ends a Python program, but through its `finally` blocks."""
    raise KeyboardInterrupt if number == signal.SIGINT else SystemExit(128 + number)


class Interrupts:
    """A signal stops the program at once until `defer` is called. So does a second Ctrl-C."""

    def __init__(self, comm: MPI.Intracomm) -> None:
        self._comm, self._deferred, self._number = comm, False, 0

    def __enter__(self) -> Self:
        allowed = threading.current_thread() is threading.main_thread()
        numbers = (signal.SIGINT, signal.SIGTERM) if allowed else ()
        self._earlier = {number: signal.signal(number, self._receive) for number in numbers}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._earlier.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def defer(self) -> None:
        self._deferred = True

    def received(self) -> int:
        """The signal that any rank has got, or 0."""
        return self._comm.allreduce(self._number, MPI.MAX)

    def _receive(self, number: int, frame: FrameType | None) -> None:
        if not self._deferred or self._number == number == signal.SIGINT:
            stop(number)
        self._number = number
        if self._comm.rank == 0:
            with suppress(OSError):
                write(2, b"\nStopping after this step; Ctrl-C again stops at once.\n")
