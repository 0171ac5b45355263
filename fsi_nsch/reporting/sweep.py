"""The content of a sweep's page."""

from collections import Counter
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np

from fsi_nsch.errors import CaseError
from fsi_nsch.io.result import Output, Result, load
from fsi_nsch.plot.history_figure import draw_histories
from fsi_nsch.plot.labels import quantity, shorten
from fsi_nsch.plot.stability_map import draw_map
from fsi_nsch.reporting.animation import animate, spread
from fsi_nsch.reporting.content import Content, Table, picture, words
from fsi_nsch.runs.stability_verdict import verdict

MOST_HISTORIES, MOST_TRACKS, MOST_FRAMES = 10, 4, 40

Row = dict[str, Any]


def sweep_content(output: Output) -> Content:
    runs = {}
    for folder in sorted(output.folder.glob("cases/*")):
        with suppress(CaseError):  # A case may end before it has written a summary.
            runs[f"cases/{folder.name}"] = Result(folder, load(folder).summary)
    # The folder may also hold the cases of an earlier grid, which the table does not list.
    whole = (output.folder / "sweep.csv").exists() and "vary" in output.summary
    rows = _listed_rows(output) if whole else [_row_so_far(*pair) for pair in runs.items()]
    for row in rows:
        row["scales"] = (
            runs[row["folder"]].summary["case"].get("scales") if row["folder"] in runs else None
        )
    keys = list(output.summary["vary"]) if whole else ["case"]
    chosen = {_label(row, keys): runs[row["folder"]] for row in rows if row["folder"] in runs}

    cases = [run.summary["case"] for run in chosen.values()]
    content = Content("Sweep", cases or [output.summary["case"]])
    counts = Counter(row["verdict"] for row in rows)
    failed = sum(row["status"] == "failed" for row in rows)
    content.verdict = f"{counts['unstable']} of {len(rows)} unstable" if rows else ""
    content.reason = "A case is unstable if its apparent contact angle reached zero."
    content.figures = {
        "Cases" if whole else "Cases begun": str(len(rows)),
        **{name.title(): str(counts[name]) for name in ("stable", "unstable", "undecided")},
        "Failed": str(failed),
    }
    if failed:
        content.warnings.append(f"{failed} of the cases failed; the table gives the causes")
    if whole:
        figure = draw_map(output.summary["vary"], rows)
        content.pictures.append(picture("The verdict of each case", figure))
    content.tables = [_table(rows, keys)] if rows else []

    begun = {label: run for label, run in chosen.items() if len(run.times)}
    histories = {
        shorten(f"{number}. {label}", 70) if len(label) > 70 else label: run
        for number, (label, run) in enumerate(_some(begun, MOST_HISTORIES).items(), 1)
        if np.isfinite(run.series.get("theta_a", [])).any()
    }
    if histories:
        caption = f"Histories of {len(histories)} of the {len(rows)} cases. A dot marks an onset."
        content.pictures.append(picture(caption, draw_histories(histories)))
    for label, run in _some(begun, MOST_TRACKS).items():
        animate(content, run, label, MOST_FRAMES, highest=1.3)
    return content


def _listed_rows(output: Output) -> list[Row]:
    """The rows of `sweep.csv`, with the varied values as the summary has them, not as text."""
    table, grid = output.table("sweep"), output.summary["vary"]
    rows = []
    for index, point in enumerate(product(*grid.values())):
        row = {name: column[index].item() for name, column in table.items()}
        empty = [name for name, cell in row.items() if isinstance(cell, float) and np.isnan(cell)]
        rows.append(row | dict.fromkeys(empty) | dict(zip(grid, point, strict=True)))
    return rows


def _row_so_far(folder: str, run: Result) -> Row:
    warnings = " | ".join(run.summary.get("warnings", []))
    own = {"case": run.folder.name, "folder": folder, "verdict": verdict(run), "warnings": warnings}
    return run.summary | own


def _label(row: Row, keys: list[str]) -> str:
    return row["case"] if keys == ["case"] else ", ".join(f"{k} = {words(row[k])}" for k in keys)


def _some(runs: dict[str, Result], most: int) -> dict[str, Result]:
    pairs = list(runs.items())
    return dict(pairs[index] for index in spread(len(pairs), most))


def _table(rows: list[Row], keys: list[str]) -> Table:
    def time(row: Row, name: str) -> str | None:
        known = row.get(name) is not None and row["status"] != "running"
        return quantity(row[name], "time", row["scales"]) if known else None

    columns = {
        **{name: [row[name] for row in rows] for name in (*keys, "verdict")},
        "onset time": [time(row, "onset_time") for row in rows],
        "time reached": [time(row, "time") for row in rows],
        **{name: [row[name] or None for row in rows] for name in ("status", "message", "warnings")},
    }
    return Table("Cases", columns)
