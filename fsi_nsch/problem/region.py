"""One patch with its fields: where control values become the symbols of the forms."""

from collections.abc import Callable, Mapping
from types import SimpleNamespace

import ufl
from dolfinx import fem

from fsi_nsch.arrays import Array
from fsi_nsch.fem.compiler import compile_form
from fsi_nsch.fem.kernel import Kernel
from fsi_nsch.fem.patch import Patch
from fsi_nsch.forms.geometry import embed
from fsi_nsch.forms.physics import Physics
from fsi_nsch.forms.state import Fields, State, split
from fsi_nsch.splines.slab import Side

QUADRATURE_DEGREE = 5
"""3 x 3 Gauss points."""


class Region:
    """The symbols of a fluid or a wall, and the DOLFINx data behind them.

    Within a step, the rate of any quantity y is `shift * y + history`. That holds for the mesh
    points too, so differentiating a form by the coordinates also moves the mesh velocity.

    It takes over the kernels of an `earlier` region of the same physics, on another mesh.
    """

    def __init__(
        self,
        patch: Patch,
        fields: Fields,
        sides: Mapping[str, Side],
        physics: Physics,
        parameters: Mapping[str, float],
        earlier: "Region | None" = None,
    ) -> None:
        self.patch = patch
        self._integrals: dict[Callable[[State], ufl.Form], fem.Form] = {}
        self._space = patch.function_space(sum(fields.values()))
        self._vectors = patch.function_space(2)
        self.values, self.history = fem.Function(self._space), fem.Function(self._space)
        self.mesh_history = fem.Function(self._vectors)
        self._constants = {
            name: fem.Constant(patch.mesh, float(v)) for name, v in parameters.items()
        }

        shift = self._constants["shift"]
        mesh_velocity = shift * ufl.SpatialCoordinate(patch.mesh) + self.mesh_history
        dx, ds = patch.measures(sides, QUADRATURE_DEGREE)
        self.state = State(
            geo=physics.geometry(dx, ds, embed(mesh_velocity)),
            fields=split(fields, self.values),
            rate=split(fields, shift * self.values + self.history),
            test=split(fields, ufl.TestFunction(self._space)),
            par=SimpleNamespace(**self._constants),
            laws=physics.laws,
        )
        self._symbols = [self.values, self.history, self.mesh_history, *self._constants.values()]
        self._kernels: dict[str, Kernel] = {}
        if earlier is not None:
            symbols = dict(zip(map(id, earlier._symbols), self._symbols, strict=True))
            self._kernels = {name: k.on(patch, symbols) for name, k in earlier._kernels.items()}

    def kernel(self, name: str, form: Callable[[], ufl.Form]) -> Kernel:
        """The kernel of this name. Its form takes a while to write out, so only a new one's is."""
        if name not in self._kernels:
            self._kernels[name] = Kernel.of(self.patch, form(), name)
        return self._kernels[name]

    def set_parameters(self, parameters: Mapping[str, float]) -> None:
        for name, value in parameters.items():
            self._constants[name].value = value

    def load(self, values: Array, points: Array) -> None:
        self.patch.assign(self.values, values)
        self.patch.move(points)

    def integral(self, form: Callable[[State], ufl.Form]) -> float:
        """The value of an integral at the loaded state."""
        if form not in self._integrals:
            self._integrals[form] = compile_form(form(self.state), "measured integral")
        return self.patch.assemble_scalar(self._integrals[form])

    def by_fields(self, residual: Callable[[], ufl.Form]) -> ufl.Form:
        """The derivative of a residual by the fields."""
        return ufl.derivative(residual(), self.values, ufl.TrialFunction(self._space))

    def by_mesh(self, residual: Callable[[], ufl.Form]) -> ufl.Form:
        """The derivative of a residual by the mesh points."""
        return ufl.derivative(residual(), self.state.geo.x, ufl.TrialFunction(self._vectors))
