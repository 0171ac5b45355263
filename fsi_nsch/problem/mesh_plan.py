"""The meshes of a case, and whether they fit in memory. Needs neither UFL nor DOLFINx."""

from dataclasses import replace
from functools import cached_property
from math import inf

import numpy as np

from fsi_nsch import resources
from fsi_nsch.case import Case, formula
from fsi_nsch.case.curve import Curve
from fsi_nsch.case.level_set import LevelSet
from fsi_nsch.case.wall import CUSP_STRAIN
from fsi_nsch.errors import CaseError
from fsi_nsch.meshes.adaptive import BAND, Samples, adaptive_mesh, base_level
from fsi_nsch.meshes.outline import Outline
from fsi_nsch.meshes.shape import Shape
from fsi_nsch.meshes.stored import Mesh
from fsi_nsch.meshes.tube import INTERFACE_CELL, Sizes, following_mesh, uniform_mesh
from fsi_nsch.problem.channel_plan import ChannelPlan
from fsi_nsch.problem.solver_choice import BYTES_AT_START, linear_method, memory

BYTES_PER_FINEST_CELL = 400
"""An adaptive mesh keeps arrays over the whole grid of its finest level."""
VISCOUS = 0.1
"""Below this Ohnesorge number, Stokes layers and jets may be thin anywhere in the tube."""
BRISK = 1e-3
"""Below this Ca, the spurious currents of large cells could rival the flow."""
COMPONENTS = {"fluid": 5, "wall": 4}
"""The number of components of the built-in fields, in each region."""
COMPONENTS_IN_3D = {"fluid": 6, "wall": 6}


def cusp(case: Case) -> float:
    """Above 1, the contact line pulls the wall into a cusp that only the mesh rounds.

    The strain under it is about χ/Cn. A wall with enough tension of its own has Neumann's angles.
    """
    return (
        case.wall.compliance / (CUSP_STRAIN * case.fluids.cahn) * (case.wall.surface_tension <= 0.5)
    )


class MeshPlan:
    """The mesh sizes of a case. `components` counts the components of all fields by region.

    `may_coarsen` allows large cells away from the meniscus. A script's physics may need small ones.
    """

    def __init__(
        self, case: Case, components: dict[str, int] | None = None, may_coarsen: bool = True
    ) -> None:
        self.case = case
        self._components = components or (COMPONENTS_IN_3D if case.rectangular else COMPONENTS)
        tube, cahn = case.tube, case.fluids.cahn
        thickness = case.wall.thickness if case.soft else None
        # Along a rectangular channel, the flow and the wall vary over its larger half-side.
        size = max(case.half_sides)
        # Away from a meniscus that is pumped along, the flow is Poiseuille's. Other flows are not.
        anywhere = size / (2 if case.rectangular else 4)
        largest = case.mesh.largest_cell or (inf if tube.interface is None else anywhere)
        if thickness and formula.holds(str(case.wall.outside_pressure), "z"):
            # The wall bends under a local load over about sqrt(radius * thickness).
            bending = min(tube.radius / 4, (tube.radius * thickness) ** 0.5 / 2)
            largest = case.mesh.largest_cell or bending
        self.sizes = Sizes(tube.length, size, thickness, cahn, case.mesh.refinement, largest)
        viscous = case.fluids.ohnesorge**2 * tube.radius >= VISCOUS**2
        smooth = may_coarsen and viscous and abs(case.flow.capillary) >= BRISK
        self.sizes = replace(
            self.sizes, volume_preserving=case.volume_preserving, smooth_far_field=smooth
        )
        wall_shape = case.wall.shape if case.soft else None
        if tube.shape is not None or wall_shape is not None:
            shape = Shape(Curve(tube.shape, "z"), Curve(wall_shape, "z"))
            longest = min(largest, tube.radius)
            size = shape.longest_cell(tube.length, longest, min(longest, 4 * cahn))
            self.sizes = replace(self.sizes, largest_cell=size, shape=shape)

    @property
    def starts_adaptive(self) -> bool:
        kind = self.case.mesh.kind
        if self.case.rectangular:
            return False
        return kind == "adaptive" or (kind == "automatic" and self.case.tube.interface is not None)

    @property
    def _blunting(self) -> float:
        """The factor on the wall's first cell, since a thin one would only sharpen a cusp."""
        return max(cusp(self.case), 1) ** 4

    @cached_property
    def channel(self) -> ChannelPlan:
        """The plan of a rectangular channel."""
        return ChannelPlan(self.case, self.sizes, self._components, self._blunting)

    @cached_property
    def outline(self) -> Outline:
        """The initial interface."""
        tube = self.case.tube
        text = tube.interface or f"z - {tube.meniscus!r}"
        level = LevelSet(text, tube.radius, tube.length, Curve(tube.shape, "z"), tube.film)
        return Outline(level, self.sizes, round_ends=bool(tube.pieces))

    @property
    def longest_cell(self) -> float:
        """The most that a cell of any mesh of the case measures along z."""
        if self.case.mesh.kind == "uniform":
            return INTERFACE_CELL * self.sizes.cahn / self.sizes.refinement
        return self.sizes.axial_limits()[0]

    def first_mesh(self) -> Mesh:
        case = self.case
        if case.rectangular:
            return self.channel.mesh
        if self.starts_adaptive:
            return adaptive_mesh(self.sizes, self.outline.samples())
        if case.mesh.kind == "uniform":
            return uniform_mesh(self.sizes)
        only_forward = case.steady_inflow and case.flow.capillary >= 0
        lowest = case.tube.meniscus if only_forward else 0.0
        return following_mesh(self.sizes, lowest, self._blunting)

    def expected(self, interface: Samples | None = None) -> tuple[int, float]:
        """About how many unknowns and bytes the first mesh needs, or one for this interface."""
        if self.case.rectangular:
            unknowns, needed = self.channel.expected()
            return unknowns, BYTES_AT_START + needed
        tube, grid = self.sizes, 0
        cell = INTERFACE_CELL * tube.cahn / tube.refinement
        if interface is not None or self.starts_adaptive:
            interface = interface or self.outline.samples()
            radii, heights, depth = base_level(tube, interface)
            functions = {name: float(len(r) * len(heights)) for name, r in radii.items()}
            grid = sum(len(r) for r in radii.values()) * len(heights) * 4**depth
            # The finest cells are longer where the interface runs along the tube.
            z = interface.points[:, 1]
            along = np.interp(z, heights[1:], np.diff(heights)) / 2**depth
            rows = np.maximum(abs(interface.tilt) / cell, 1 / along)
            functions["fluid"] += (3 * BAND * tube.cahn / cell) * (interface.lengths * rows).sum()
        elif self.case.mesh.kind == "uniform":
            spans = {"fluid": tube.radius, "wall": tube.thickness}
            along = tube.length / cell + 2
            functions = {name: (x / cell + 2) * along for name, x in spans.items() if x}
        else:
            functions = {name: space.size for name, space in self.first_mesh().spaces().items()}
        unknowns = round(sum(n * self._components[name] for name, n in functions.items()))
        method = linear_method(self.case, unknowns)
        return unknowns, memory(self.case, method, unknowns) + grid * BYTES_PER_FINEST_CELL

    def check_memory(self, interface: Samples | None = None, *, ranks: int = 1) -> None:
        """Raise `CaseError` if the mesh cannot fit. Each of the `ranks` may have its own node."""
        case, (unknowns, needed) = self.case, self.expected(interface)
        present = resources.available_memory()
        if needed > present * ranks:
            raise CaseError(
                f'mesh.kind = "{case.mesh.kind}" with mesh.refinement = {case.mesh.refinement:g} '
                f"and fluids.cahn = {case.fluids.cahn:g} gives about {unknowns:,} unknowns, which "
                f"need about {needed / 2**30:,.1f} GiB; there are {present / 2**30:.1f} GiB here"
            )
