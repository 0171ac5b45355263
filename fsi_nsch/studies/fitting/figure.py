"""The picture of a fit: each measured column with the best run, above its residuals."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from fsi_nsch.case.data_titles import Quantity
from fsi_nsch.case.measurement import Measurement
from fsi_nsch.plot.labels import Unit, literal
from fsi_nsch.studies.fitting.trials import Curve


def draw_fit(data: Measurement, curves: Sequence[Curve]) -> Figure:
    count = len(data.columns)
    figure = Figure(figsize=(0.6 + 4.6 * count, 4.8), layout="constrained")
    grid = figure.subplots(2, count, sharex=True, squeeze=False, height_ratios=(2.5, 1))
    for (top, bottom), column, curve in zip(grid.T, data.columns, curves, strict=True):
        top.plot(curve.at, curve.values, color="C0", label="fit", zorder=3)
        misses = column.values - curve.model
        for chosen, style, label in (
            (curve.reached, {"fmt": "o", "color": "0.2"}, "measured"),
            (~curve.reached, {"fmt": "x", "color": "C3"}, "measured, not reached"),
        ):
            if chosen.any():
                at, bars = (
                    column.at[chosen],
                    None if column.errors is None else column.errors[chosen],
                )
                top.errorbar(at, column.values[chosen], bars, ms=4, lw=0.8, label=label, **style)
                bottom.errorbar(at, misses[chosen], bars, ms=4, lw=0.8, **style)
        bottom.axhline(0, color="C0")
        # A spike at the run's sudden start would flatten the data.
        shown = [*column.values, *curve.values[curve.at >= column.at[0]]]
        if margin := 0.1 * (max(shown) - min(shown)):
            top.set_ylim(min(shown) - margin, max(shown) + margin)
        top.set(ylabel=_label(column.quantity))
        top.legend(frameon=False)
        bottom.set(xlabel=_label(data.against), ylabel="measured − fit")
        bottom.locator_params(axis="x", nbins=6)
    return figure


def _label(quantity: Quantity) -> str:
    name = quantity.name.replace("Ca", "U") if quantity.physical else quantity.name
    return literal(Unit(name=quantity.unit).label("flow rate" if quantity.rate else name))
