"""The picture of a sweep."""

from collections.abc import Mapping, Sequence
from itertools import product
from math import ceil
from typing import Any

from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from fsi_nsch.plot.labels import literal, shorten, unit

COLOURS = {"stable": "#9ecae1", "unstable": "#fdae6b", "undecided": "#e0e0e0"}


def _label(value: Any) -> str:
    return literal(f"{value:.4g}" if isinstance(value, float) else shorten(str(value), 24))


def draw_map(grid: Mapping[str, list[Any]], rows: Sequence[Mapping[str, Any]]) -> Figure:
    """Draw a sweep as tiles, coloured by whether each case was stable.

    Parameters
    ----------
    grid : mapping of str to list
        The values of each varied key. The first two keys are the axes, and each combination of
        the others gets a panel.
    rows : sequence of mappings
        One for each case, with the varied keys, `verdict`, `status` and the dimensionless
        `onset_time`. If it also has the `scales` of its case, the time is shown in SI units.

    Returns
    -------
    Figure
    """
    keys = list(grid)
    across, up, others = keys[0], keys[1:2], keys[2:]
    panels = list(product(*(grid[key] for key in others)))
    columns = min(len(panels), 3)
    lines = ceil(len(panels) / columns)
    width, height = len(grid[across]), len(grid[up[0]]) if up else 1
    size = max(6, columns * (1.4 + 0.8 * width)), 0.5 + lines * (0.9 + 0.5 * height)
    figure = Figure(figsize=(min(size[0], 40), min(size[1], 40)), layout="constrained")
    for number, panel in enumerate(panels, 1):
        axes = figure.add_subplot(lines, columns, number)
        for row in rows:
            if tuple(row[key] for key in others) != panel:
                continue
            x, y = grid[across].index(row[across]), grid[up[0]].index(row[up[0]]) if up else 0
            tile = Rectangle((x - 0.5, y - 0.5), 1, 1, fc=COLOURS[row["verdict"]], ec="white")
            axes.add_patch(tile)
            text = "failed" if row["status"] == "failed" else row["verdict"]
            if row["onset_time"] is not None:
                time_unit = unit("time", row.get("scales"), row["onset_time"])
                text = f"t = {row['onset_time'] * time_unit.factor:.3g} {time_unit.name}".rstrip()
            axes.text(x, y, text, ha="center", va="center", fontsize=8)
        axes.set_xticks(range(width), map(_label, grid[across]))
        axes.set_yticks(range(height) if up else [], map(_label, grid[up[0]] if up else []))
        pairs = zip(others, panel, strict=True)
        title = ", ".join(f"{literal(key)} = {_label(value)}" for key, value in pairs)
        axes.set(xlim=(-0.5, width - 0.5), ylim=(-0.5, height - 0.5), title=title)
        axes.set(xlabel=literal(across), ylabel=literal("".join(up)))
    names = {"stable": "stable", "unstable": "unstable, with onset time", "undecided": "undecided"}
    handles = [Patch(color=COLOURS[verdict], label=name) for verdict, name in names.items()]
    figure.legend(handles=handles, loc="outside upper center", ncols=3, frameon=False)
    return figure
