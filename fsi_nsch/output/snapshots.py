"""The state at one time: fields for ParaView and PyVista, the meniscus, and profiles."""

from collections.abc import Mapping
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pyvista

from fsi_nsch.arrays import Array
from fsi_nsch.forms.laws import K
from fsi_nsch.measure import axis_profile, wall_profile
from fsi_nsch.output.folder import append_rows, replace_text
from fsi_nsch.solver.simulation import Simulation
from fsi_nsch.splines import SplineSpace


def _in_space(values: Array) -> Array:
    """A scalar as a flat array, and an (r, z) vector as (r, z, 0)."""
    return values[:, 0] if values.shape[1] == 1 else np.pad(values, [(0, 0), (0, 1)])


def _grid(
    space: SplineSpace, points: Array, fields: Mapping[str, Array], cahn: float
) -> pyvista.UnstructuredGrid:
    """The fields at the Lagrange nodes, on four flat quadrilaterals for each cell."""
    nodes, to_nodes = space.lagrange_extraction()
    grid = pyvista.StructuredGrid()
    grid.points = _in_space(to_nodes @ points)
    grid.dimensions = (*(axis.cells * axis.degree + 1 for axis in space.axes), 1)
    for name, control in fields.items():
        grid.point_data[name] = _in_space(to_nodes @ control)
    if "p_m" in fields:
        _, gradient = space.gradient(nodes, fields["c"], points)
        grid.point_data["p"] = grid.point_data["p_m"] - K * cahn * (gradient**2).sum(axis=1)
    return grid.cast_to_unstructured_grid()


class Snapshots:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._times: list[float] = []

    def write(self, simulation: Simulation) -> None:
        """Save the present state, unless it is saved already."""
        time, folder = float(simulation.frame.time), self._folder
        if time in self._times[-1:]:
            return
        self._times.append(time)
        r, z = simulation.meniscus.points.T
        append_rows(folder / "menisci.csv", {"t": time, "r": r, "z": z})
        append_rows(folder / "wall.csv", {"t": time, **wall_profile(simulation)})
        append_rows(folder / "axis.csv", {"t": time, **axis_profile(simulation)})

        (folder / "fields").mkdir(exist_ok=True)
        for region, names in simulation.problem.numbering.columns.items():
            fields = {name: simulation.field(region, name) for name in names}
            points = simulation.frame.points[region] + fields.get("u", 0)
            files = [f"fields/{region}_{number:05d}.vtu" for number in range(len(self._times))]
            space, cahn = simulation.problem.spaces[region], simulation.case.fluids.cahn
            _grid(space, points, fields, cahn).save(folder / files[-1])
            root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
            listing = ElementTree.SubElement(root, "Collection")
            for t, file in zip(self._times, files, strict=True):
                ElementTree.SubElement(listing, "DataSet", timestep=repr(t), part="0", file=file)
            ElementTree.indent(root)
            replace_text(folder / f"{region}.pvd", ElementTree.tostring(root, encoding="unicode"))
