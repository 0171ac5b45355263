"""The tube problem of a case: its parameters, boundary values and initial state on one mesh."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from math import cos, radians, sqrt

from mpi4py import MPI

import numpy as np

from fsi_nsch.arrays import Array
from fsi_nsch.case import Case
from fsi_nsch.fem.constraints import Constraints, Points
from fsi_nsch.fem.dof_numbering import DofNumbering
from fsi_nsch.fem.partition import partition
from fsi_nsch.forms import contact_line
from fsi_nsch.forms.boundary_conditions import Dirichlet
from fsi_nsch.forms.geometry import Cartesian
from fsi_nsch.forms.physics import Physics
from fsi_nsch.meshes.adaptive import AdaptiveMesh
from fsi_nsch.meshes.channel import ChannelMesh
from fsi_nsch.meshes.stored import Mesh
from fsi_nsch.meshes.tube import SIDES
from fsi_nsch.problem.boundary_conditions import all_conditions, dirichlet_constraint
from fsi_nsch.problem.case_physics import mesh_plan_of, physics_of
from fsi_nsch.problem.channel_conditions import developed_flow
from fsi_nsch.problem.drive import Drive
from fsi_nsch.problem.frame import Frame
from fsi_nsch.problem.inflow import Inflow
from fsi_nsch.problem.initial_values import initial_values
from fsi_nsch.problem.parameters import parameters
from fsi_nsch.problem.wall_ends import with_flow_rate_kept
from fsi_nsch.solvers.projection import Projection
from fsi_nsch.splines.slab import Slab


class TubeProblem:
    """By default the mesh is the case's first. `scalars` names unknowns beyond the physics's."""

    def __init__(
        self,
        case: Case,
        physics: Physics,
        comm: MPI.Intracomm,
        mesh: Mesh | None = None,
        scalars: Sequence[str] = (),
    ) -> None:
        self.comm, physics = comm, physics_of(case, physics)
        fields = {region: physics.fields_of(region) for region in SIDES}
        self.mesh_plan = mesh_plan_of(case, physics)
        self.mesh = mesh or self.mesh_plan.first_mesh()
        self.slabs = partition(self.mesh.spaces(), comm)
        self.scalar_scales = {name: scalar.scale for name, scalar in physics.scalars.items()}
        self.scalar_scales |= dict.fromkeys(scalars, 1.0)
        self.numbering = DofNumbering(self.slabs, fields, list(self.scalar_scales))
        self.set_up(case, physics)

    def set_up(self, case: Case, physics: Physics) -> None:
        """Take the parameters and boundary values from these. Only their numbers may change."""
        self.case, self.drive = case, Drive(case)
        self.physics = physics = physics_of(case, physics)
        self.parameters = parameters(case, physics) | dict(physics.parameters)
        numbering, constraints, pump = self.numbering, [], None
        self.inflow = np.zeros(numbering.size)
        """What the Dirichlet values gain for each unit of Ca."""
        for number, condition in enumerate(all_conditions(case, physics)):
            if isinstance(condition, Dirichlet):
                constraint = dirichlet_constraint(
                    condition, numbering, self.physics, self.parameters
                )
            elif isinstance(condition, Inflow):
                unit = self._unit_inflow(condition)
                constraint, pump = condition.constraint(numbering, unit), number
                self.inflow[constraint.dofs] = unit
            else:
                constraint = condition.constraint(numbering)
            constraints.append(constraint)
        self._constraints = Constraints(numbering, constraints)
        if pump is not None:
            self.inflow *= self._constraints.where_prevails(pump)

    def _unit_inflow(self, inflow: Inflow) -> Array:
        """This rank's control values of v_z on the pumped end, at Ca = 1."""
        if not isinstance(self.mesh, ChannelMesh):
            return inflow.per_capillary(self.numbering, self.mesh.radii / self.case.tube.radius)
        slab, end = self.slabs["fluid"], inflow.drive.end
        mine = np.isin(slab.space.side(*SIDES["fluid"][end]), slab.functions)
        return developed_flow(self.case, self.mesh, end)[mine]

    @cached_property
    def mid_planes(self) -> dict[str, Slab]:
        """The upper half of a rectangular channel's plane x = 0, which every rank has whole."""
        assert isinstance(self.mesh, ChannelMesh)
        return {name: Slab(space) for name, space in self.mesh.mid_planes().items()}

    @property
    def inlet_is_users(self) -> bool:
        """Whether the physics prescribes the flow through the inlet, in place of the case."""
        return any(
            (c.field, c.side, c.region) == ("v", "inlet", "fluid") and c.component in (None, "z")
            for c in self.physics.dirichlet_conditions()
        )

    def prescribed(self, time: float, undeformed: Points) -> Array:
        """The Dirichlet values at this time, on the mesh with these control points."""
        return self._constraints.values(time, undeformed)

    def for_radii_of(self, values: Array, prescribed: Array, undeformed: Points) -> Array:
        """The Dirichlet values that keep the pump's flow rate, with the ends as in `values`."""
        return with_flow_rate_kept(
            self.case, self.numbering, self.inflow, prescribed, undeformed, values
        )

    def local_points(self, points: Mapping[str, Array]) -> dict[str, Array]:
        """This rank's part of the undeformed mesh's control points."""
        return {name: net[self.slabs[name].functions] for name, net in points.items()}

    def start_in_time(self) -> Frame:
        """`start`, with the contact line's force at the value that it has away from any line."""
        frame = self.start()
        if contact_line.FIELD in self.numbering.columns["fluid"]:
            cosine = cos(radians(self.case.wetting.angle))
            most = contact_line.FLATTEST * (Cartesian.corner_cosine if self.case.rectangular else 1)
            wall = self.numbering.of("fluid", contact_line.FIELD, SIDES["fluid"]["wall"])
            frame.values[wall] = np.clip(cosine, -most, most) - cosine
        return frame

    def start(self) -> Frame:
        """Everything at rest, with the case's first interface."""
        case, mesh, numbering = self.case, self.mesh, self.numbering
        if isinstance(mesh, ChannelMesh):
            nets = mesh.points(self.mesh_plan.channel.centre)
        elif isinstance(mesh, AdaptiveMesh):
            nets = mesh.points(mesh.heights)
        else:
            nets = mesh.points(np.full(len(mesh.radii), case.tube.meniscus))
        points = self.local_points(nets)
        values = np.zeros(numbering.size)
        for region, slab in self.slabs.items():
            projection = Projection(slab)
            where = projection.basis @ points[region]
            fields = {
                name: initial_values(name, field, *where.T)
                for name, field in self.physics.added_fields.items()
                if region in field.regions
            }
            if region == "fluid":
                distance = where[:, 1] - case.tube.meniscus
                if case.tube.interface is not None and case.rectangular:
                    distance = self.mesh_plan.channel.outline.distance(np.roll(where, 1, axis=1))
                elif case.tube.interface is not None:
                    distance = self.mesh_plan.outline.distance(where)
                fields["c"] = np.tanh(distance / (sqrt(2) * case.fluids.cahn))[:, None]
            for name, samples in fields.items():
                values[numbering.of(region, name)] = projection.control(samples)
        for name, scalar in self.physics.scalars.items():
            values[numbering.scalars[name]] = scalar.initial
        # The flow and the wall start from rest, whatever is prescribed for them later.
        added = np.zeros(numbering.size, dtype=bool)
        for region, names in numbering.columns.items():
            for name in names.keys() & self.physics.added_fields.keys():
                added[numbering.of(region, name)] = True
        values = np.where(numbering.dirichlet & added, self.prescribed(0.0, points), values)
        return Frame(0.0, values, points, points["fluid"])
