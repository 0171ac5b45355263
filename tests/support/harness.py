"""The production system and stepper on a small box, with boundary values chosen by the test."""

import numpy as np
from scipy import sparse

from fsi_nsch.fem.dof_numbering import DofNumbering
from fsi_nsch.forms import standard
from fsi_nsch.meshes.tube import FLUID_SIDES, WALL_SIDES
from fsi_nsch.problem.frame import Frame
from fsi_nsch.problem.system import System
from fsi_nsch.solvers.newton import Newton
from fsi_nsch.splines import SplineSpace
from fsi_nsch.splines.slab import Slab
from fsi_nsch.transient.stepper import Stepper

PARAMETERS = {
    "ohnesorge": 1.0,
    "viscosity_ratio": 10.0,
    "density_ratio": 5.0,
    "cahn": 0.1,
    "peclet": 20.0,
    "cos_angle": 0.0,
    "relaxation": 0.5,
    "shear_modulus": 40.0,
    "bulk_modulus": 100.0,
    "wall_density": 0.8,
    "surface_tension": 0.0,
    "bond": 0.0,
    "inlet_pressure": 0.0,
    "slips": 0.0,
    "inverse_slip": 0.0,
}


def fitted_order(sizes, errors):
    return np.polyfit(np.log(sizes), np.log(errors), 1)[0]


def at_greville(space):
    return space.on_grid([axis.greville() for axis in space.axes])


class Box:
    """Fluid in [0, radius] x [0, length], inside a wall if `wall_cells` is given."""

    def __init__(self, cells, radius=1.0, length=1.0, wall_cells=0, thickness=0.25, physics=None):
        self.physics = physics or standard()
        self.spaces = {"fluid": SplineSpace.uniform(2, cells)}
        self.points = {"fluid": self.spaces["fluid"].greville() / cells * [radius, length]}
        if wall_cells:
            shape = [wall_cells, cells[1]]
            self.spaces["wall"] = SplineSpace.uniform(2, shape)
            unit = self.spaces["wall"].greville() / shape
            self.points["wall"] = unit * [thickness, length] + [radius, 0]
        fields = {region: self.physics.fields_of(region) for region in self.spaces}
        self.slabs = {name: Slab(space) for name, space in self.spaces.items()}
        self.numbering = DofNumbering(self.slabs, fields)
        self.of = self.numbering.of
        self._collocation = {
            name: sparse.linalg.splu(at_greville(space).tocsc())
            for name, space in self.spaces.items()
        }

    def fix(self, region, field, sides, components=slice(None)):
        for side in sides.split():
            where = (FLUID_SIDES if region == "fluid" else WALL_SIDES)[side]
            self.numbering.dirichlet[self.of(region, field, where)[:, components]] = True

    def interpolate(self, functions, points=None):
        """Control values from `{(region, field): f(r, z)}`; all else is zero."""
        values = np.zeros(self.numbering.size)
        for (region, field), function in functions.items():
            r, z = (at_greville(self.spaces[region]) @ (points or self.points)[region]).T
            samples = function(r, z)
            parts = samples if isinstance(samples, tuple) else (samples,)
            columns = np.column_stack([np.broadcast_to(part, r.shape) for part in parts])
            values[self.of(region, field)] = self._collocation[region].solve(columns.astype(float))
        return values

    def build(self, **parameters):
        self.system = System(self.numbering, self.physics, PARAMETERS | parameters)
        return self

    def deform(self, points, values):
        return self.system.deform(points, values, 0 * points["fluid"], iterations=4)

    def start(self, values, tolerance=1e-9):
        points = self.deform(self.points, values)
        frame = Frame(0.0, values, points, self.points["fluid"])
        newton = Newton(self.system, self.system.linear_solver(), tolerance, True)
        self.stepper = Stepper(self.system, newton, frame)
        return self

    def step(self, time, prescribed=None, points=None):
        """Step to `time`. By default the fixed values and the undeformed mesh stay."""
        prescribed = self.stepper.frame.values if prescribed is None else prescribed
        weights = np.ones(self.numbering.size)
        self.stepper.accept(self.stepper.attempt(time, points or self.points, prescribed, weights))
        return self.stepper.frame

    def sample(self, region, field):
        """r, z and the field's components, on a grid finer than the cells."""
        frame, space = self.stepper.frame, self.spaces[region]
        basis = space.on_grid([axis.samples(3) for axis in space.axes])
        r, z = (basis @ frame.points[region]).T
        return r, z, (basis @ frame.values[self.of(region, field)]).T
