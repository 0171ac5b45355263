"""The small plots of a run."""

from collections.abc import Mapping

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fsi_nsch.arrays import Array
from fsi_nsch.io.result import Result
from fsi_nsch.plot.labels import Kind, literal, quantity, shorten, unit
from fsi_nsch.reporting.animation import spread
from fsi_nsch.reporting.content import Picture, picture

Panel = tuple[str, Kind, str, Mapping[str, str]]
"""A caption, the kind of quantity, the axis's label, and the legend of each column."""

PANELS: list[Panel] = [
    ("Apparent contact angle", "angle", r"$\theta_a$", {"theta_a": ""}),
    ("Position of the meniscus", "length", "$z$", {"z_tip": "tip", "z_cl": "contact line"}),
    ("Speed of the meniscus", "speed", "speed", {"Ca_tip": "tip", "Ca_cl": "contact line"}),
    (
        "Length of the meniscus",
        "length",
        "length",
        {"L_arc": "arc", "L_cli": "tip less contact line"},
    ),
    ("Pressure at the inlet", "stress", "$p$", {"p_inlet": ""}),
    ("Largest displacement of the wall", "length", r"$u_\mathrm{max}$", {"u_max": ""}),
    ("Amount of air", "volume", "air", {"air_volume": ""}),
    ("Error in the amount of air", "number", "relative error", {"mass_error": ""}),
]
MOST_SHAPES = 6
START = 0.02
"""The part of a run in which the sudden inflow may give a spike."""


def plots(result: Result) -> list[Picture]:
    """A plot for each group of columns that the run has values for, and the meniscus's shapes."""
    series, case = result.series, result.summary["case"]
    if len(series.get("t", ())) < 2:
        return []
    physics = result.summary.get("physics") or {}
    own = [*(physics.get("scalars") or []), *(physics.get("columns") or [])]
    extra: list[Panel] = [(name, "number", literal(shorten(name, 30)), {name: ""}) for name in own]
    found = []
    for caption, kind, label, legends in PANELS + extra:
        columns = {n: series[n] for n in legends if n in series and np.isfinite(series[n]).any()}
        if not columns or ("u_max" in columns and not case["wall"]["compliance"]):
            continue
        if kind == "volume" and case["tube"].get("geometry") == "planar":
            kind = "area"
        figure, axes = _figure()
        clock = unit("time", case.get("scales"), series["t"])
        ruler = unit(kind, case.get("scales"), np.concatenate(list(columns.values())))
        for name, column in columns.items():
            axes.plot(series["t"] * clock.factor, column * ruler.factor, label=legends[name])
        if result.onset_time is not None:
            axes.axvline(result.onset_time * clock.factor, color="0.4", ls=":", label="onset")
        if axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize=8, frameon=False)
        axes.set(xlabel=clock.label("$t$"), ylabel=ruler.label(label))
        if kind in ("speed", "stress") and _cut_spike(
            axes, list(columns.values()), series["t"], ruler.factor
        ):
            caption += " (start off the scale)"
        found.append(picture(caption, figure))
    return _shapes(result) + found


def _figure() -> tuple[Figure, Axes]:
    figure = Figure(figsize=(3.9, 2.8), layout="constrained")
    axes = figure.subplots()
    axes.spines[["top", "right"]].set_visible(False)
    axes.ticklabel_format(scilimits=(-3, 4), useOffset=False)
    axes.grid(color="0.92")
    return figure, axes


def _cut_spike(axes: Axes, columns: list[Array], t: Array, factor: float) -> bool:
    """Fit the axis to the later values, if the sudden start would flatten them."""
    later = factor * np.array(columns)[:, t > START * t[-1]]
    later = later[np.isfinite(later)]
    low, high = later.min(initial=0), later.max(initial=0)
    if not 0 < 4 * (high - low) < np.ptp(axes.get_ylim()):
        return False
    axes.set_ylim(low - 0.1 * (high - low), high + 0.3 * (high - low))
    return True


def _shapes(result: Result) -> list[Picture]:
    # A run under way may save a snapshot between the two readings.
    saved = [(t, m) for t, m in zip(result.times, result.menisci, strict=False) if len(m)]
    if not saved:
        return []
    scales = result.summary["case"].get("scales")
    shown = [saved[index] for index in spread(len(saved), MOST_SHAPES)]
    ruler = unit("length", scales, shown[-1][1][:, 0])
    figure, axes = _figure()
    colours = colormaps["viridis"](np.linspace(0.85, 0, len(shown)))
    for (time, points), colour in zip(shown, colours, strict=True):
        r, z = points.T * ruler.factor
        axes.plot(z - z[-1], r, color=colour, label=quantity(time, "time", scales))
    axes.set(xlabel=ruler.label("$z$ from the contact line"), ylabel=ruler.label("$r$"))
    figure.legend(title="$t$", fontsize=7, frameon=False, loc="outside right upper", handlelength=1)
    return [picture("Shape of the meniscus", figure)]
