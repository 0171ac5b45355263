"""The content of the page of a fit to a measurement."""

from fsi_nsch.io.result import Output
from fsi_nsch.reporting.content import Content, Picture, Table, data_url, words

MOST_POINTS = 200
"""A longer table of the points is left to its file."""


def fit_content(output: Output) -> Content:
    summary, folder = output.summary, output.folder
    data = summary.get("data") or {}
    content = Content("Fit to a measurement", [summary["case"]], data.get("against") == "Ca")
    figures = {
        "Data": data.get("file"),
        "Runs": summary.get("runs"),
        "χ² per degree of freedom": summary.get("reduced_chi_square"),
    }
    content.figures = {title: words(x) for title, x in figures.items() if x is not None}
    if summary["status"] == "finished":
        content.verdict = "Fitted" if summary["converged"] else "Not converged"
        if summary["warnings"]:
            content.verdict += ", with warnings"
        content.tone = "plain" if summary["converged"] else "unstable"
        content.reason = "Each ± is one standard error, from the scatter of the data alone."
        for name, column in summary["columns"].items():
            content.figures[f"RMS residual of {name}"] = f"{column['rms']:.3g} {column['unit']}"
        values, keys = summary["values"], list(summary["values"])
        titles = {"value": "value", "error": "standard error", "unit": "unit", "start": "start"}
        columns = {title: [values[key][name] for key in keys] for name, title in titles.items()}
        content.tables.append(Table("The fitted values", {"key": keys, **columns}))
        if len(keys) > 1:
            rows = {key: list(row.values()) for key, row in summary["correlations"].items()}
            content.tables.append(Table("Their correlations", {"": keys, **rows}))
    if (png := folder / "fit_points.png").exists():
        content.pictures = [
            Picture("The data, the fit and the residuals", data_url(png.read_bytes()))
        ]
    for name, title in (("fit_points", "The measured points"), ("fit_trials", "The runs")):
        if (folder / f"{name}.csv").exists():
            table = Table(title, {k: v.tolist() for k, v in output.table(name).items()})
            if len(table.rows) <= MOST_POINTS:
                content.tables.append(table)
    return content
