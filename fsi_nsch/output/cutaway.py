"""Renders the picture of `fsi_nsch.plot.cutaway`. Arguments: PNG LABEL FOLDER [LABEL FOLDER...]."""

import sys
from pathlib import Path

import numpy as np
import pyvista

from fsi_nsch.result import Output

AIR, LIQUID, WALL = "#f4f6f8", "#3f8fd2", "#e0a458"
RIGID_WALL = "#9aa0a6"
WIDTH = 1500


def _last(path: Path) -> tuple[float, pyvista.PolyData]:
    reader = pyvista.get_reader(path)
    time = reader.time_values[-1]
    reader.set_active_time_value(time)
    return time, reader.read()[0].extract_surface(algorithm="dataset_surface")


def _revolve(curve: pyvista.PolyData) -> pyvista.PolyData:
    """The half of a curve's surface of revolution that lies behind the cut."""
    return curve.extrude_rotate(resolution=48, angle=180, rotation_axis=(0, 1, 0), capping=False)


def _outline(section: pyvista.PolyData) -> pyvista.PolyData:
    return section.extract_feature_edges(
        boundary_edges=True, feature_edges=False, manifold_edges=False, non_manifold_edges=False
    )


def _draw(plotter: pyvista.Plotter, label: str, folder: Path) -> None:
    time, fluid = _last(folder / "fluid.pvd")
    radius, length = fluid.bounds[1], fluid.bounds[3]
    if (folder / "wall.pvd").exists():
        wall, colour = _last(folder / "wall.pvd")[1], WALL
    else:  # A rigid tube has no wall mesh; a thin shell stands for it.
        outer = 1.1 * radius
        corners = [(radius, 0, 0), (outer, 0, 0), (outer, length, 0), (radius, length, 0)]
        wall, colour = pyvista.Quadrilateral(corners), RIGID_WALL

    liquid = fluid.clip_scalar(scalars="c", value=0, invert=False)
    for section, paint in ((liquid, LIQUID), (wall, colour)):
        for half in (section, section.reflect((1, 0, 0), point=(0, 0, 0))):
            plotter.add_mesh(half, color=paint, ambient=0.35)
    smooth = {"smooth_shading": True, "split_sharp_edges": True}
    plotter.add_mesh(_revolve(_outline(wall)), color=colour, **smooth)
    plotter.add_mesh(
        _revolve(fluid.contour([0], scalars="c")), color=LIQUID, specular=0.6, **smooth
    )
    profile = Output(folder, {}).table("wall")
    r, z = (profile[name][profile["t"] == profile["t"][-1]] for name in ("radius", "z"))
    lining = pyvista.lines_from_points(np.column_stack([0.99 * r, z, 0 * z]))
    plotter.add_mesh(_revolve(lining), color=AIR, **smooth)

    caption = f"{label}, t = {time:.3g}: air enters from the left, and the liquid is blue"
    plotter.add_text(caption, position=(20, 8), font_size=11, color="black")
    centre = (0, length / 2, 0)
    plotter.camera_position = [(0, 0.05 * length, length), centre, (-1, 0, 0)]
    plotter.enable_parallel_projection()
    plotter.camera.parallel_scale = max(0.15 * length, 1.4 * radius)


def render(path: str, runs: list[tuple[str, Path]]) -> None:
    size = [WIDTH, len(runs) * WIDTH * 27 // 100]
    plotter = pyvista.Plotter(shape=(len(runs), 1), off_screen=True, window_size=size, border=False)
    for row, (label, folder) in enumerate(runs):
        plotter.subplot(row, 0)
        _draw(plotter, label, folder)
    plotter.set_background("white")
    plotter.screenshot(path)


if __name__ == "__main__":
    render(sys.argv[1], list(zip(sys.argv[2::2], map(Path, sys.argv[3::2]), strict=True)))
