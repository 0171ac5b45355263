"""The tube problem of a case: its mesh, parameters, boundary values and initial state."""

import os
from collections.abc import Mapping
from math import cos, radians, sqrt

from mpi4py import MPI

import numpy as np

from fsi_nsch.arrays import Array
from fsi_nsch.case import Case
from fsi_nsch.errors import CaseError
from fsi_nsch.forms.physics import Physics
from fsi_nsch.meshes.adaptive import AdaptiveMesh, Samples, adaptive_mesh
from fsi_nsch.meshes.tube import (
    FLUID_SIDES,
    INTERFACE_CELL,
    WALL_SIDES,
    TubeMesh,
    following_mesh,
    uniform_mesh,
)
from fsi_nsch.solver.numbering import Numbering
from fsi_nsch.solver.stepper import Frame
from fsi_nsch.splines.hierarchy import Space

BYTES_PER_UNKNOWN = 18_000
"""Matrix and LU factors together, roughly."""


def parameters(case: Case) -> dict[str, float]:
    """The numbers that the forms know as `par`."""
    values = case.fluids.model_dump() | {
        "cos_angle": cos(radians(case.wetting.angle)),
        "relaxation": case.relaxation,
        "surface_tension": case.wall.surface_tension * case.soft,
    }
    if case.soft:
        young, nu = 1 / case.wall.compliance, case.wall.poisson
        shear, bulk = young / (2 * (1 + nu)), young / (3 * (1 - 2 * nu))
        if case.wall.law == "as-printed":
            shear, bulk = bulk, young / (3 * (1 + nu))
        values |= {"shear_modulus": shear, "bulk_modulus": bulk, "wall_density": case.wall.density}
    return values


def cusp(case: Case) -> float:
    """Above 1, the contact line pulls the wall into a cusp that only the mesh rounds.

    The strain under it is about χ/Cn. A wall with enough tension of its own has Neumann's angles.
    """
    return case.wall.compliance / (0.8 * case.fluids.cahn) * (case.wall.surface_tension <= 0.5)


def tube_mesh(case: Case) -> TubeMesh:
    tube, cahn, refinement = case.tube, case.fluids.cahn, case.mesh.refinement
    thickness = case.wall.thickness if case.soft else None
    if case.mesh.kind == "uniform":
        return uniform_mesh(tube.length, tube.radius, thickness, INTERFACE_CELL * cahn / refinement)
    blunting = max(cusp(case), 1) ** 4
    return following_mesh(
        tube.length, tube.radius, thickness, tube.meniscus, cahn, refinement, blunting
    )


def refined_mesh(case: Case, interface: Samples) -> AdaptiveMesh:
    tube, thickness = case.tube, case.wall.thickness if case.soft else None
    return adaptive_mesh(
        tube.length, tube.radius, thickness, case.fluids.cahn, case.mesh.refinement, interface
    )


def _check_memory(case: Case, unknowns: int) -> None:
    needed = unknowns * BYTES_PER_UNKNOWN / 2**30
    present = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    if needed > present * MPI.COMM_WORLD.size:
        raise CaseError(
            f'mesh.kind = "{case.mesh.kind}" with mesh.refinement = {case.mesh.refinement:g} and '
            f"fluids.cahn = {case.fluids.cahn:g} gives {unknowns:,} unknowns, which need about "
            f"{needed:,.0f} GiB; this machine has {present:.0f} GiB"
        )


class TubeProblem:
    """Nothing here needs a compiled form, so a case that is too large is refused at once."""

    def __init__(self, case: Case, physics: Physics, mesh: AdaptiveMesh | None = None) -> None:
        self.case, self.physics = case, physics
        self.mesh = mesh or tube_mesh(case)
        self.spaces: Mapping[str, Space] = self.mesh.spaces()
        fields = {"fluid": physics.fluid_fields, "wall": physics.wall_fields}
        _check_memory(case, sum(s.size * sum(fields[n].values()) for n, s in self.spaces.items()))
        self.numbering = numbering = Numbering(self.spaces, fields)

        velocity = {name: numbering.of("fluid", "v", side) for name, side in FLUID_SIDES.items()}
        numbering.fixed[velocity["inlet"]] = True
        numbering.fixed[velocity["axis"][:, 0]] = True
        numbering.fixed[velocity["outlet"][:, 0]] = True
        if case.soft:
            for field in ("u", "v"):
                for end in ("inlet", "outlet"):
                    numbering.fixed[numbering.of("wall", field, WALL_SIDES[end])] = True
        else:
            numbering.fixed[velocity["wall"]] = True

        fluid = self.spaces["fluid"]
        across, along = fluid.finest.axes
        r = across.basis(across.greville()) @ self.mesh.radii / case.tube.radius
        profile = fluid.coarsen(np.tile(across.interpolate(2 * (1 - r * r)), along.size))
        self.inflow = np.zeros(numbering.size)
        """The values of the fixed places at Ca = 1."""
        self.inflow[velocity["inlet"][:-1, 1]] = profile[fluid.side(*FLUID_SIDES["inlet"])[:-1]]

    def start(self) -> Frame:
        """Everything at rest, with a flat meniscus."""
        case, along = self.case, self.spaces["fluid"].finest.axes[1]
        points = self.mesh.points(np.full(len(self.mesh.radii), case.tube.meniscus))
        z = along.basis(along.greville()) @ points["fluid"][:: len(self.mesh.radii), 1]
        c = along.interpolate(np.tanh((z - case.tube.meniscus) / (sqrt(2) * case.fluids.cahn)))
        values = np.zeros(self.numbering.size)
        values[self.numbering.of("fluid", "c")[:, 0]] = np.repeat(c, len(self.mesh.radii))
        return Frame(0.0, values, points, points["fluid"])

    def weights(self, values: Array) -> Array:
        """For each place, one over the size by which its error is judged."""
        of, cahn = self.numbering.of, self.case.fluids.cahn
        speed = max(abs(values[of("fluid", "v")]).max(), 2 * self.case.flow.capillary, 0.01)
        pressure = max(abs(values[of("fluid", "p_m")]).max(), 1 / cahn)
        # The velocity's error peaks in the thin air beside the interface, where it moves nothing.
        sizes = {"v": 10 * speed, "p_m": 10 * pressure, "mu": 10 * pressure, "u": 3 * cahn}
        weights = np.ones(self.numbering.size)
        for region, fields in self.numbering.columns.items():
            for field in fields.keys() & sizes.keys():
                weights[of(region, field)] = 1 / sizes[field]
        return weights
