"""Side views of a run with its bubbles, as stills and as an animation."""

from pathlib import Path

import numpy as np
from _figures import at_time, label
from matplotlib.animation import PillowWriter
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import fsi_nsch

LIQUID, WALL = "#3f8fd2", "#e0a458"


class SideView:
    """A cut along the axis of a tube, with the liquid in blue and the air in white."""

    def __init__(self, run: fsi_nsch.Result) -> None:
        self._run, self._wall, self._menisci = run, run.table("wall"), run.table("menisci")
        has_bubbles = (run.folder / "outlines.csv").exists()
        self._outlines = run.table("outlines") if has_bubbles else None
        self.times = np.unique(self._wall["t"])

    def draw(self, axes: Axes, time: float) -> None:
        """Draw the snapshot nearest to `time`."""
        wall, meniscus = at_time(self._wall, time), at_time(self._menisci, time)
        now, behind = wall["t"][0], wall["z"] < meniscus["z"][-1]
        air = [
            (
                np.r_[wall["z"][behind], meniscus["z"][::-1]],
                np.r_[wall["radius"][behind], meniscus["r"][::-1]],
            )
        ]
        if self._outlines is not None and now in self._outlines["t"]:
            outlines = at_time(self._outlines, now)
            for piece in np.unique(outlines["piece"]):
                rows = outlines["piece"] == piece
                air.append((outlines["z"][rows], outlines["r"][rows]))
        axes.fill_between(wall["z"], -wall["radius"], wall["radius"], color=LIQUID, linewidth=0)
        for z, r in air:
            axes.fill(np.r_[z, z[::-1]], np.r_[r, -r[::-1]], color="white", linewidth=0)
        axes.plot(wall["z"], np.outer(wall["radius"], [1, -1]), color=WALL, linewidth=1.5)
        extent = 1.1 * self._wall["radius"].max()
        axes.set(aspect="equal", xlim=(0, wall["z"][-1]), ylim=(-extent, extent), yticks=[])
        axes.set_title(f"{label(self._run)}, t = {now:.4g}", fontsize=9, loc="left")

    def stages(self, times: list[float], path: Path) -> None:
        """Save a picture with a row for each snapshot that is nearest to one of `times`."""
        times = sorted({self.times[abs(self.times - time).argmin()] for time in times})
        figure = Figure(figsize=(11, 1.3 * len(times)), layout="constrained")
        for axes, time in zip(figure.subplots(len(times), sharex=True), times, strict=True):
            self.draw(axes, time)
        figure.savefig(path, dpi=150)

    def animate(self, path: Path) -> None:
        """Save a GIF with a frame for each snapshot. It plays slowly where time steps are short."""
        figure = Figure(figsize=(11, 1.8))
        axes, writer = figure.add_axes((0.02, 0.15, 0.96, 0.7)), PillowWriter(fps=8)
        with writer.saving(figure, path, dpi=100):
            for time in self.times:
                axes.clear()
                self.draw(axes, time)
                writer.grab_frame()
