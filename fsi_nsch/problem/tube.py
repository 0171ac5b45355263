"""The tube problem of a case: its parameters, boundary values and initial state on one mesh."""

from collections.abc import Mapping
from dataclasses import replace
from math import sqrt

from mpi4py import MPI

import numpy as np

from fsi_nsch.arrays import Array
from fsi_nsch.case import Case
from fsi_nsch.fem.dof_numbering import DofNumbering
from fsi_nsch.fem.partition import partition
from fsi_nsch.forms.geometry import Planar
from fsi_nsch.forms.physics import Physics
from fsi_nsch.meshes.adaptive import AdaptiveMesh
from fsi_nsch.meshes.tube import FLUID_SIDES, SIDES, WALL_SIDES, TubeMesh
from fsi_nsch.problem.drive import Drive
from fsi_nsch.problem.frame import Frame
from fsi_nsch.problem.mesh_plan import MeshPlan
from fsi_nsch.problem.parameters import field_values, parameters
from fsi_nsch.solvers.projection import Projection


class TubeProblem:
    def __init__(
        self,
        case: Case,
        physics: Physics,
        comm: MPI.Intracomm,
        mesh: TubeMesh | AdaptiveMesh | None = None,
    ) -> None:
        self.case, self.drive, self.comm = case, Drive(case), comm
        self.physics = replace(physics, geometry=Planar) if case.planar else physics
        self.parameters = parameters(case) | dict(physics.parameters)
        fields = {region: physics.fields_of(region) for region in SIDES}
        self.mesh_plan = MeshPlan(case, {region: sum(f.values()) for region, f in fields.items()})
        self.mesh = mesh or self.mesh_plan.first_mesh()
        self.slabs = partition(self.mesh.spaces(), comm)
        self.numbering = DofNumbering(self.slabs, fields)
        self._held = np.zeros(self.numbering.size)
        self.inflow = np.zeros(self.numbering.size)
        """What the fixed places gain for each unit of Ca."""
        self._fix_flow()
        self._fix_added_fields()

    def _fix_flow(self) -> None:
        case, of, fixed = self.case, self.numbering.of, self.numbering.dirichlet
        velocity = {name: of("fluid", "v", side) for name, side in FLUID_SIDES.items()}
        for side in ("axis", "inlet", "outlet"):
            fixed[velocity[side][:, 0]] = True
        if case.soft:
            for field in ("u", "v"):
                for end in ("inlet", "outlet"):
                    fixed[of("wall", field, WALL_SIDES[end])] = True
        else:
            fixed[velocity["wall"][:, : 1 if case.tube.slip_length else 2]] = True
        if case.closed:
            fixed[velocity["inlet"]] = fixed[velocity["outlet"]] = True
            # Nothing else sets the level of the pressure in a rigid box.
            outlet, wall = (of("fluid", "p_m", FLUID_SIDES[name]) for name in ("outlet", "wall"))
            fixed[np.intersect1d(outlet, wall)] = not case.soft
        if case.pumped:
            fixed[velocity["inlet"]] = True
            self.inflow[velocity["inlet"][:, 1]] = self._inlet_profile()
            if not case.tube.slip_length:
                self.inflow[velocity["wall"]] = 0

    def _inlet_profile(self) -> Array:
        fluid = self.slabs["fluid"]
        across = fluid.finest.axes[0]
        r = across.basis(across.greville()) @ self.mesh.radii / self.case.tube.radius
        return fluid.from_trace(FLUID_SIDES["inlet"], across.interpolate(self.drive.profile(r)))

    def _fix_added_fields(self) -> None:
        of, fixed = self.numbering.of, self.numbering.dirichlet
        for name, field in self.physics.added_fields.items():
            for region in self.slabs.keys() & field.regions:
                for side in field.fixed.keys() & SIDES[region].keys():
                    places = of(region, name, SIDES[region][side])
                    fixed[places], self._held[places] = True, field.fixed[side]
            if field.size == 2 and "fluid" in field.regions:
                fixed[of("fluid", name, FLUID_SIDES["axis"])[:, 0]] = True

    def prescribed(self, time: float) -> Array:
        """The values of the fixed places. The inflow starts just after t = 0."""
        return self._held + self.drive.capillary(time) * (time > 0) * self.inflow

    def local_points(self, points: Mapping[str, Array]) -> dict[str, Array]:
        """This rank's part of the undeformed mesh's control points."""
        return {name: net[self.slabs[name].functions] for name, net in points.items()}

    def start(self) -> Frame:
        """Everything at rest, with the case's first interface."""
        case, mesh, of = self.case, self.mesh, self.numbering.of
        flat = np.full(len(mesh.radii), case.tube.meniscus)
        points = self.local_points(
            mesh.points(flat if isinstance(mesh, TubeMesh) else mesh.heights)
        )
        values = np.zeros(self.numbering.size)
        for region, slab in self.slabs.items():
            fit = Projection(slab)
            where = fit.basis @ points[region]
            fields = {
                name: field_values(name, field, *where.T)
                for name, field in self.physics.added_fields.items()
                if region in field.regions
            }
            if region == "fluid":
                distance = where[:, 1] - case.tube.meniscus
                if case.tube.interface is not None:
                    distance = self.mesh_plan.outline.distance(where)
                fields["c"] = np.tanh(distance / (sqrt(2) * case.fluids.cahn))[:, None]
            for name, samples in fields.items():
                values[of(region, name)] = fit.control(samples)
        values = np.where(self.numbering.dirichlet, self._held, values)
        return Frame(0.0, values, points, points["fluid"])
