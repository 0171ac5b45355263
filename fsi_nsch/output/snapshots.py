"""The state at one time: fields for ParaView and PyVista, the meniscus, and profiles."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pyvista
from numpy.typing import ArrayLike
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

from fsi_nsch.arrays import Array
from fsi_nsch.forms.laws import K
from fsi_nsch.measure import axis_profile
from fsi_nsch.output.folder import append_rows, replace_text
from fsi_nsch.output.si import with_si
from fsi_nsch.remember import Remembers
from fsi_nsch.solver.solution import Solution
from fsi_nsch.splines.space import tensor_points


def _in_space(values: Array) -> Array:
    """A scalar as a flat array, and an (r, z) vector as (r, z, 0)."""
    return values[:, 0] if values.shape[1] == 1 else np.pad(values, [(0, 0), (0, 1)])


def _grid(solution: Solution, region: str) -> pyvista.UnstructuredGrid:
    """The fields at the Lagrange nodes, on four flat quadrilaterals for each cell."""
    problem, space = solution.problem, solution.spaces[region]
    fields = {name: solution.field(region, name) for name in problem.numbering.columns[region]}
    points = solution.points[region] + fields.get("u", 0)
    low, high = np.moveaxis(problem.spaces[region].cell_boxes()[:, :, None], 1, 0)
    own_nodes = (low + (high - low) * tensor_points([np.linspace(0, 1, 3)] * 2)).reshape(-1, 2)
    nodes, numbers = np.unique(own_nodes, axis=0, return_inverse=True)
    quadrilaterals = numbers.reshape(-1, 9)[:, np.add.outer([0, 1, 3, 4], [0, 1, 4, 3])]
    to_nodes = space.at(nodes)
    grid = pyvista.UnstructuredGrid(
        {pyvista.CellType.QUAD: quadrilaterals.reshape(-1, 4)}, _in_space(to_nodes @ points)
    )
    for name, control in fields.items():
        grid.point_data[name] = _in_space(to_nodes @ control)
    if "p_m" in fields:
        _, gradient = space.gradient(nodes, fields["c"], points)
        capillary = K * solution.case.fluids.cahn * (gradient**2).sum(axis=1)
        grid.point_data["p"] = grid.point_data["p_m"] - capillary
    return grid


def _save(grid: pyvista.UnstructuredGrid, path: Path) -> None:
    """Python writes the file, since VTK would pass over a full disk with a log line."""
    writer = vtkXMLUnstructuredGridWriter()
    writer.SetInputData(grid)
    writer.SetDataModeToBinary()
    writer.WriteToOutputStringOn()
    writer.Write()
    path.write_text(writer.GetOutputString(), encoding="utf-8")


class Snapshots(Remembers):
    REMEMBERED = ("_times", "_regions")

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._times: list[float] = []
        self._regions: list[str] = []

    def write(self, solution: Solution) -> None:
        """Save the present state, unless it is saved already."""
        time, folder = solution.time, self._folder
        if time in self._times[-1:]:
            return

        def append(table: str, **columns: ArrayLike) -> None:
            append_rows(folder / f"{table}.csv", with_si({"t": time, **columns}, solution.case))

        for number, piece in enumerate(solution.interface.pieces):
            r, z = piece.points.T
            if piece is solution.meniscus:
                append("menisci", r=r, z=z)
            else:
                append("outlines", piece=number, r=r, z=z)
        append("wall", **solution.wall)
        append("axis", **axis_profile(solution))

        (folder / "fields").mkdir(exist_ok=True)
        self._regions = list(solution.spaces)
        for region in self._regions:
            _save(_grid(solution, region), folder / _file(region, len(self._times)))
        self._times.append(time)
        self.write_lists()

    def write_lists(self) -> None:
        """Write the file that lists each region's snapshots."""
        for region in self._regions:
            root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
            listing = ElementTree.SubElement(root, "Collection")
            for number, t in enumerate(self._times):
                file = _file(region, number)
                ElementTree.SubElement(listing, "DataSet", timestep=repr(t), part="0", file=file)
            ElementTree.indent(root)
            text = ElementTree.tostring(root, encoding="unicode")
            replace_text(self._folder / f"{region}.pvd", text)


def _file(region: str, number: int) -> str:
    return f"fields/{region}_{number:05d}.vtu"
