"""Telling the user how a run is going: a bar on a terminal, and plain lines in a log."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn


class _Printer(logging.Handler):
    def __init__(self, console: Console) -> None:
        super().__init__()
        self._console = console

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        self._console.out(prefix + record.getMessage(), highlight=False)


@contextmanager
def show_progress(
    end: float, quiet: bool, bar: bool
) -> Iterator[Callable[[Mapping[str, float]], None]]:
    """Print the package's log to standard error, and yield the function that reports a row.

    `quiet` leaves only warnings. Without `bar`, rows are not shown.
    """
    console = Console(stderr=True)
    logger, printer = logging.getLogger("fsi_nsch"), _Printer(console)
    level, shown = logger.level, bar and not quiet
    logger.setLevel(logging.WARNING if quiet else logging.INFO)
    logger.addHandler(printer)
    columns = TextColumn("{task.description}"), BarColumn(), TimeElapsedColumn()
    progress = Progress(*columns, console=console)
    task = progress.add_task("starting", total=end)
    live = shown and console.is_terminal

    def report(row: Mapping[str, float]) -> None:
        if live:
            text = f"t = {row['t']:<9.4g} θ_a = {row['theta_a']:6.1f}°"
            progress.update(task, completed=row["t"], description=text)
        elif shown:
            logger.info(
                "t = %-10.5g dt = %-9.3g theta_a = %.2f", row["t"], row["dt"], row["theta_a"]
            )

    try:
        if live:
            progress.start()
        yield report
    finally:
        if live:
            progress.stop()
        logger.removeHandler(printer)
        logger.setLevel(level)
