"""Pictures of finished runs, saved as files. None needs a display."""

import os
import subprocess
import sys
import warnings
from collections.abc import Mapping
from pathlib import Path

from matplotlib.figure import Figure

from fsi_nsch.result import Result

__all__ = ["cutaway", "histories"]


def histories(results: Mapping[str, Result], path: str | os.PathLike[str]) -> None:
    """Plot θ_a and L_arc against time for each labelled run. A dot marks its onset."""
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    angle, length = figure.subplots(1, 2)
    for label, result in results.items():
        series = result.series
        (line,) = angle.plot(series["t"], series["theta_a"], label=label)
        length.plot(series["t"], series["L_arc"], color=line.get_color())
        if result.onset_time is not None:
            angle.plot(result.onset_time, 0, "o", color=line.get_color())
    angle.axhline(0, color="grey", linewidth=0.6)
    angle.set(xlabel="$t$", ylabel=r"apparent angle $\theta_a$ (degrees)")
    length.set(xlabel="$t$", ylabel=r"meniscus length $L_\mathrm{arc}$")
    ends = [result.summary["time"] for result in results.values()]
    if max(ends) > 50 * min(ends) > 0:
        for axes in (angle, length):
            axes.set(xscale="log", xlim=(min(ends) / 20, None))
    angle.legend(fontsize=8)
    figure.savefig(path, dpi=150)


def cutaway(results: Mapping[str, Result], path: str | os.PathLike[str]) -> None:
    """Draw the last state of each labelled run as a revolved tube that is cut open.

    Where no OpenGL library is installed, this warns and saves nothing.
    """
    # VTK ends its process if it finds no OpenGL, so it gets a process of its own.
    runs = [item for label, result in results.items() for item in (label, str(result.folder))]
    command = [sys.executable, "-m", "fsi_nsch.output.cutaway", str(Path(path)), *runs]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode > 0:
        raise RuntimeError(f"could not draw {path}:\n{done.stderr}")
    if done.returncode < 0:
        warnings.warn(
            f"could not draw {path}: PyVista found no way to render. Install EGL and Mesa "
            "(Debian and Ubuntu: apt-get install libegl1 libgl1 libgl1-mesa-dri).",
            stacklevel=2,
        )
