"""The state at one time: fields for ParaView and PyVista, the meniscus, and profiles."""

from pathlib import Path
from typing import TYPE_CHECKING, ClassVar
from weakref import WeakKeyDictionary
from xml.etree import ElementTree

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from fsi_nsch.arrays import Array, Indices
from fsi_nsch.case.si import with_si
from fsi_nsch.checkpointable import Checkpointable
from fsi_nsch.diagnostics.series import axis_profile
from fsi_nsch.forms.components import expand
from fsi_nsch.forms.laws import K
from fsi_nsch.io import channel_grid
from fsi_nsch.io.folder import append_rows, replace_text
from fsi_nsch.io.vtu import CELL_TYPES, write_vtu
from fsi_nsch.parallel import on_root
from fsi_nsch.splines.rowwise import RowwiseSpace
from fsi_nsch.splines.slab import Slab, gradient
from fsi_nsch.splines.space import tensor_points
from fsi_nsch.transient.channel_solution import ChannelSolution
from fsi_nsch.transient.solution import Solution

if TYPE_CHECKING:
    import pyvista

Grid = tuple[list[sparse.csr_matrix], Indices]
"""The basis and its two parametric derivatives at a slab's own nodes, and its quadrilaterals."""


def _in_space(values: Array) -> Array:
    """A scalar as a flat array, a vector as rows of 3, and a tensor as rows of 9."""
    full = expand(values)
    return full.reshape(len(full), 9) if full.ndim == 3 else full


def _at_nodes(
    solution: Solution, region: str, grid: Grid
) -> tuple[Array, Indices, dict[str, Array]]:
    """This rank's Lagrange nodes, four flat quadrilaterals for each cell, and the nodal values."""
    names = solution.problem.numbering.columns[region]
    (basis, *derivatives), quadrilaterals = grid
    control = {name: solution.field(region, name) for name in names}
    points = solution.points[region] + control.get("u", 0)
    fields = {name: _in_space(basis @ values) for name, values in control.items()}
    if "p_m" in fields:
        both = np.hstack([control["c"], points])
        slopes = np.stack([derivative @ both for derivative in derivatives])
        squared = (gradient(slopes[:, :, 0], slopes[:, :, 1:]) ** 2).sum(axis=1)
        fields["p"] = fields["p_m"] - K * solution.case.fluids.cahn * squared
    return _in_space(basis @ points), quadrilaterals, fields


def grid_in_memory(solution: Solution, region: str) -> "pyvista.UnstructuredGrid":
    """On every rank, the whole mesh and the fields that a snapshot would hold."""
    import pyvista

    if isinstance(solution, ChannelSolution):
        shares = [channel_grid.at_nodes(solution, region)]
    else:
        slab = solution.slabs[region]
        shares = slab.comm.allgather(_at_nodes(solution, region, _grid(slab)))
    points, cells, fields = zip(*shares, strict=True)
    starts = np.cumsum([0, *map(len, points[:-1])])
    joined = np.vstack([start + some for start, some in zip(starts, cells, strict=True)])
    grid = pyvista.UnstructuredGrid({CELL_TYPES[joined.shape[1]]: joined}, np.vstack(points))
    for name in fields[0]:
        grid.point_data[name] = np.concatenate([some[name] for some in fields])
    return grid


def _grid(slab: Slab) -> Grid:
    """The nodes on a cut are the upper slab's own."""
    # Where a row has merged cells, its neighbour's nodes would hang, and leave cracks in pictures.
    boxes = (slab.finest if isinstance(slab.space, RowwiseSpace) else slab.space).cell_boxes()
    low, high = np.moveaxis(boxes[:, :, None], 1, 0)
    near = (high[:, 0, 1] >= slab.low) & (low[:, 0, 1] <= slab.high)
    low, high = low[near], high[near]
    r, z = (low + (high - low) * tensor_points([np.linspace(0, 1, 3)] * 2)).T
    # Complex numbers sort by their real part first.
    keys = (z + 1j * r).T
    nodes = np.unique(keys[(keys.real >= slab.low) & (keys.real <= slab.high)])
    mine = (low[:, 0, 1] >= slab.low) & (high[:, 0, 1] <= slab.high)
    quadrilaterals = np.searchsorted(nodes, keys[mine])[:, np.add.outer([0, 1, 3, 4], [0, 1, 4, 3])]
    own = nodes[(nodes.real < slab.high) | (slab.high == slab.cuts[-1])]
    points = np.column_stack([own.imag, own.real])
    bases = [slab.basis(points, orders) for orders in ((0, 0), (1, 0), (0, 1))]
    return bases, quadrilaterals.reshape(-1, 4)


class Snapshots(Checkpointable):
    CHECKPOINT_KEYS: ClassVar = {"times": "_times", "regions": "_regions"}

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._times: list[float] = []
        self._regions: list[str] = []
        self._grids: WeakKeyDictionary[Slab, Grid] = WeakKeyDictionary()

    def write(self, solution: Solution) -> None:
        """Save the present state, unless it is saved already. All ranks take part."""
        time, folder, comm = solution.time, self._folder, solution.problem.comm
        if time in self._times[-1:]:
            return

        def append(table: str, **columns: ArrayLike) -> None:
            rows = with_si({"t": time, **columns}, solution.case)
            on_root(comm, lambda: append_rows(folder / f"{table}.csv", rows))

        for number, piece in enumerate(solution.interface.pieces):
            r, z = piece.points.T
            if piece is solution.meniscus:
                append("menisci", r=r, z=z)
            else:
                append("outlines", piece=number, r=r, z=z)
        append("wall", **solution.wall)
        append("axis", **axis_profile(solution))

        on_root(comm, lambda: (folder / "fields").mkdir(exist_ok=True))
        self._regions = list(solution.slabs)
        for region in solution.slabs:
            write_vtu(
                folder / _file(region, len(self._times)), comm, *self._share(solution, region)
            )
        self._times.append(time)
        on_root(comm, self.write_lists)

    def _share(self, solution: Solution, region: str) -> tuple[Array, Indices, dict[str, Array]]:
        """This rank's nodes, cells and nodal values. The first rank has all of a channel's."""
        if isinstance(solution, ChannelSolution):
            points, cells, fields = channel_grid.at_nodes(solution, region)
            mine = slice(None if solution.problem.comm.rank == 0 else 0)
            return points[mine], cells[mine], {name: x[mine] for name, x in fields.items()}
        slab = solution.slabs[region]
        if slab not in self._grids:
            self._grids[slab] = _grid(slab)
        return _at_nodes(solution, region, self._grids[slab])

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
