"""A tube mesh that is refined about any interface: hierarchical splines on a graded map.

The hierarchy keeps small cells near the interface. The map stretches all cells along z where the
interface runs along the tube, as a film does.
"""

from dataclasses import dataclass
from functools import cached_property
from math import ceil, log2

import numpy as np
import scipy  # loads each part on first use, which keeps `check` quick

from fsi_nsch.arrays import Array, Indices, Mask
from fsi_nsch.meshes.grading import control_points, following_sizes, graded
from fsi_nsch.meshes.shape import Shape
from fsi_nsch.meshes.tube import CONTACT_CELL, INTERFACE_CELL, Sizes, net, nets
from fsi_nsch.splines import SplineSpace
from fsi_nsch.splines.hierarchy import HierarchicalSpace

BAND = 5.5
"""The finest level reaches this many Cn from the interface."""
MARGIN = 3.0
"""A new mesh is needed when the interface comes within this many Cn of a coarser level."""
FILM_ROW = 2.4
"""The longest row of the coarsest level along a finger, in radii."""
TURN = 0.1
"""The most that the wall should turn within a cell, in radians. It wrinkles when it buckles."""
EXCESS_TURN = 2.5
"""A new mesh is needed when it turns this many times as much."""
NECK = 11.0
"""An interface that runs along the axis within this many Cn is a neck. Its air flows fast, so it is
refined down to the axis."""


@dataclass(frozen=True)
class Samples:
    """Points of the interface, in the undeformed tube made straight."""

    points: Array
    tilt: Array
    """∂c/∂Z over |∇c|: ±1 where the interface lies across the tube, and 0 along a film."""
    speed: Array
    """How fast it moves along ∇c."""
    lengths: Array
    """The length of interface that each point stands for."""
    stretch: float
    """The deformed radius of the tube over the undeformed one, at most, around the interface."""
    bends: Array
    """Rows of Z and the wetted wall's curvature along the tube."""

    @classmethod
    def none(cls) -> "Samples":
        """No samples, as in a tube with a single fluid."""
        return cls(np.empty((0, 2)), np.empty(0), np.empty(0), np.empty(0), 1.0, np.zeros((1, 2)))


@dataclass(frozen=True)
class AdaptiveMesh:
    """The control points of the coarsest level along each direction, and the levels above it."""

    base_radii: dict[str, Array]
    heights: Array
    fluid: HierarchicalSpace
    depth: int
    shape: Shape | None = None

    @cached_property
    def radii(self) -> Array:
        """The r of each line of control points in the fluid's finest level."""
        return (
            self.fluid.base.axes[0].embedding(self.fluid.finest.axes[0]) @ self.base_radii["fluid"]
        )

    def spaces(self) -> dict[str, HierarchicalSpace]:
        return self._spaces

    @cached_property
    def _spaces(self) -> dict[str, HierarchicalSpace]:
        spaces = {"fluid": self.fluid}
        if "wall" in self.base_radii:
            # With the fluid's levels, the wall shares its functions on the wetted side.
            across = (len(self.base_radii["wall"]) - 2) * 2**self.depth
            levels = self.fluid.levels[:, -1:].repeat(across, axis=1)
            spaces["wall"] = HierarchicalSpace(2, self.depth, levels)
        return spaces

    def points(self, heights: Array) -> dict[str, Array]:
        """The control points of each patch, given the z of the coarsest level's rows."""
        coarse = nets(self.base_radii, heights[:, None], self.shape)
        return {name: space.from_base @ coarse[name] for name, space in self.spaces().items()}

    def clearance(self, heights: Array, interface: Array) -> float:
        """How far the points of an interface are from the nearest cell below the finest level."""
        finest = self.fluid.levels == self.depth
        rim = scipy.ndimage.binary_dilation(finest) & ~finest
        centres = _cell_centres(self.base_radii["fluid"], heights, self.depth)[rim]
        return scipy.spatial.KDTree(interface).query(centres)[0].min(initial=np.inf)


def _cell_centres(radii: Array, heights: Array, depth: int) -> Array:
    """The middle of each finest cell, by row and line."""
    axes = SplineSpace.uniform(2, [len(radii) - 2, len(heights) - 2]).axes
    r, z = (
        axis.basis(axis.samples(2 ** (depth + 1))[1::2]) @ control
        for axis, control in zip(axes, (radii, heights), strict=True)
    )
    return net(r, z[:, None]).reshape(len(z), len(r), 2)


def _cores(tube: Sizes, interface: Samples) -> tuple[Mask, Array]:
    """Where the interface runs along the tube, and its r over that of the widest neck."""
    return abs(interface.tilt) < 0.5, interface.points[:, 0] / min(
        NECK * tube.cahn, tube.radius / 3
    )


def _rows_for_bends(tube: Sizes, interface: Samples, z: Array) -> Array:
    """The length of the rows in which the wall would turn by `TURN`, at these z."""
    curvature = np.interp(z, *interface.bends.T).clip(min=1e-9)
    return (TURN / tube.refinement / curvature).clip(min=3 * tube.axial_limits()[1])


def misses_bends(tube: Sizes, interface: Samples, heights: Array) -> bool:
    """Whether the wall has begun to wrinkle between rows that are too long for that."""
    wanted = _rows_for_bends(tube, interface, (heights[1:] + heights[:-1]) / 2)
    return bool((np.diff(heights) > EXCESS_TURN * wanted).any())


def base_level(tube: Sizes, interface: Samples) -> tuple[dict[str, Array], Array, int]:
    """The coarsest level's r in each patch and its z, and how many levels lie above it."""
    length, radius, thickness, cahn = tube.length, tube.radius, tube.thickness, tube.cahn
    refinement = tube.refinement
    depth = max(2, round(log2(radius / (12 * INTERFACE_CELL * cahn))))
    across, at_contact = (
        2**depth * cell * cahn / refinement for cell in (INTERFACE_CELL, CONTACT_CELL)
    )

    count = max(3, ceil((radius * interface.stretch - 2 * at_contact) / across) + 2)
    sizes = np.pad(np.full(count - 2, across), 1, constant_values=at_contact)
    radii = {"fluid": control_points(sizes * radius / sizes.sum())}
    radii["fluid"][-1] = radius
    if thickness is not None:
        coarsest = thickness / 3 / refinement
        radii["wall"] = control_points(graded(thickness, at_contact, 1.5, coarsest), radius)

    r, z = interface.points.T
    # The cells get a margin, since the interface turns before the next mesh is made.
    needed = across / np.minimum(abs(interface.tilt) * 1.1 + (0.03 if tube.plain else 0.05), 1)
    lengthwise, over_neck = _cores(tube, interface)
    needed[lengthwise] = needed.clip(max=at_contact * over_neck.clip(min=1) ** 3)[lengthwise]
    needed[r > radius - cahn] = at_contact
    coarsest, at_end = tube.axial_limits()
    grid = np.linspace(0, length, ceil(length / cahn) + 1)
    limits = np.full(len(grid), min(coarsest, 1.2 * radius / refinement))
    if tube.plain and len(z):
        # The finer levels cut a film's rows along z too, so those can be longer.
        limits[(z.min() < grid) & (grid < z.max())] = FILM_ROW * radius / refinement
    np.minimum.at(limits, np.searchsorted(grid, z.clip(0, length)), needed)
    limits = scipy.ndimage.minimum_filter1d(limits, 2 * ceil(BAND) - 1)
    for_bends = _rows_for_bends(tube, interface, grid)
    limits = np.minimum(limits, scipy.ndimage.minimum_filter1d(for_bends, ceil(radius / cahn)))
    limits[[0, -1]] = limits[[0, -1]].clip(max=at_end)
    heights = control_points(following_sizes(grid, limits, 0.6 / refinement))
    heights[-1] = length
    return radii, heights, depth


def adaptive_mesh(tube: Sizes, interface: Samples) -> AdaptiveMesh:
    """The mesh for this interface."""
    radii, heights, depth = base_level(tube, interface)
    lengthwise, over_neck = _cores(tube, interface)
    centres = _cell_centres(radii["fluid"], heights, depth)
    cores = interface.points[lengthwise & (over_neck < 1)] * [0, 1]
    distance = scipy.spatial.KDTree(np.vstack([interface.points, cores])).query(
        centres, distance_upper_bound=BAND * tube.cahn
    )[0]
    wanted: Indices = depth * np.isfinite(distance)
    return AdaptiveMesh(radii, heights, HierarchicalSpace(2, depth, wanted), depth, tube.shape)
