"""Telling the user how a run is going: a bar on a terminal, and plain lines in a log."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from math import isnan
from typing import ClassVar

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from fsi_nsch.checkpointable import Checkpointable
from fsi_nsch.pipes import discard_output, restore_sigpipe

log = logging.getLogger(__name__)


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """The reader has left, as `head` does. The computation goes on without its log."""
        self.quiet = True
        discard_output(self.file)


class _Printer(logging.Handler):
    def __init__(self, console: Console) -> None:
        super().__init__()
        self._console = console

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        self._console.out(prefix + record.getMessage(), highlight=False)


class Warnings(Checkpointable):
    """Keeps the first warning of each kind, and logs it if `speaks` is set, as on rank 0."""

    CHECKPOINT_KEYS: ClassVar = {"by_kind": "_by_kind"}

    def __init__(self, speaks: bool) -> None:
        self._speaks = speaks
        self._by_kind: dict[str, str] = {}

    def add(self, found: Mapping[str, str]) -> None:
        for kind, text in found.items():
            if kind not in self._by_kind and self._speaks:
                log.warning("%s", text)
            self._by_kind.setdefault(kind, text)

    def texts(self) -> list[str]:
        return list(self._by_kind.values())


@contextmanager
def show_log(quiet: bool) -> Iterator[Console]:
    """Print the package's log to standard error. `quiet` leaves only warnings."""
    restore_sigpipe()
    console, logger = _Console(stderr=True), logging.getLogger("fsi_nsch")
    level, handlers = logger.level, logger.handlers
    logger.setLevel(logging.WARNING if quiet else logging.INFO)
    # Inside a study, this takes over from the study's own printer.
    logger.handlers = [*(h for h in handlers if not isinstance(h, _Printer)), _Printer(console)]
    try:
        yield console
    finally:
        logger.handlers = handlers
        logger.setLevel(level)


def _angle(row: Mapping[str, float], name: str) -> str:
    return "" if isnan(row["theta_a"]) else f" {name} = {row['theta_a']:.2f}"


@contextmanager
def show_progress(
    end: float, quiet: bool, rows: bool
) -> Iterator[Callable[[Mapping[str, float]], None]]:
    """Show the log, and yield the function that reports a row of the series if `rows` is set."""

    def line(row: Mapping[str, float]) -> None:
        if rows:
            log.info("t = %-10.5g dt = %-9.3g%s", row["t"], row["dt"], _angle(row, "theta_a"))

    with show_log(quiet) as console:
        if quiet or not rows or not console.is_terminal:
            yield line
            return
        columns = TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn()
        with Progress(*columns, console=console) as bar:
            task = bar.add_task("starting", total=end)
            yield lambda row: bar.update(
                task,
                completed=row["t"],
                description=f"t = {row['t']:<9.4g}{_angle(row, 'θ_a')}",
            )
