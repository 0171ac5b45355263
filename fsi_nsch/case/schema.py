"""A case: the tube, the fluids and the numerical settings, with their defaults and ranges."""

from math import cos, hypot, pi, radians
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from fsi_nsch.case import channel
from fsi_nsch.case.curve import Curve
from fsi_nsch.case.flow import ENDS, Flow, check_lines
from fsi_nsch.case.formula_checks import check_factor, check_interface
from fsi_nsch.case.piece_shapes import LEAST_WEDGE, Bore
from fsi_nsch.case.pieces import Piece, check_film, finger_formula, pieces_formula, placed
from fsi_nsch.case.tables import Factor, Finite, NonNegative, Positive, Table, number, with_defaults
from fsi_nsch.case.wall import CUSP_STRAIN, DEFAULT_TENSION, Wall, check_wall
from fsi_nsch.case.wall_law import mounted_stretches
from fsi_nsch.case.wetting import Wetting, completed, default_cahn, default_peclet, undamped_peclet


class Tube(Table):
    length: Positive = 15.0
    radius: Positive = 1.0
    meniscus: Positive = 1.0
    interface: str | None = None
    pieces: tuple[Piece, ...] = ()
    film: NonNegative = 0.0
    geometry: Literal["axisymmetric", "planar", "rectangular"] = "axisymmetric"
    aspect: Annotated[float, number(ge=0.02, le=50)] = 1.0
    symmetry: Literal["automatic", "quarter", "half", "none"] = "automatic"
    ends: Literal["open", "closed"] = "open"
    shape: Factor = None
    slip_length: NonNegative | Literal["free"] = 0.0

    @property
    def has_own_formula(self) -> bool:
        """Whether `interface` was given. Otherwise it may follow from `pieces` or `film`."""
        return self.interface is not None and "interface" in self.model_fields_set

    @property
    def has_meniscus(self) -> bool:
        """Whether `meniscus` places the air."""
        return not (self.has_own_formula or self.pieces)


class Fluids(Table):
    ohnesorge: Positive = 1.14
    viscosity_ratio: Positive = 1000.0
    density_ratio: Positive = 1046.5
    cahn: Positive = 0.012
    peclet: Positive = 703.0
    bond: Finite = 0.0
    gravity_direction: tuple[Finite, Finite, Finite] = (0.0, 0.0, -1.0)
    phase_field: Literal["classical", "volume-preserving"] | None = None


class Time(Table):
    end: Positive | None = None
    stop_at: Literal["end", "onset", "pinch-off", "rupture"] = "end"
    control: Literal["accuracy", "paper", "fixed"] = "accuracy"
    step: Positive = 1e-3
    min_step: Positive = 1e-9
    max_step: Positive | None = None
    refinement: Annotated[float, number(ge=0.1, le=100)] = 1.0


class Mesh(Table):
    kind: Literal["automatic", "adaptive", "uniform"] = "automatic"
    refinement: Annotated[float, number(ge=0.25, le=16)] = 1.0
    largest_cell: Positive | None = None


class Solver(Table):
    tolerance: Annotated[float, number(ge=1e-10, le=1e-2)] = 1e-3
    reuse_jacobian: Annotated[bool, Field(strict=True)] | None = None
    linear: Literal["automatic", "direct", "fieldsplit", "multigrid"] = "automatic"
    assembly: Literal["simd", "dolfinx"] = "simd"


class Output(Table):
    every: Annotated[int, Field(strict=True, ge=0)] = 5
    times: tuple[Positive, ...] = ()
    checkpoint_seconds: NonNegative = 30.0


class Scales(Table):
    """The model's units in metres, seconds and pascals."""

    length: Positive
    time: Positive
    stress: Positive


class Case(Table):
    """A checked case, with one attribute for each table of a case file.

    Make one with `load_case`. It cannot be changed; `load_case(case, overrides)` gives a changed
    copy. All values are dimensionless, also where the case was given in physical units, and are
    read as in ``case.flow.capillary``.

    Attributes
    ----------
    format_version : int
        The version of the case format, which is 1.
    tube : Tube
        The geometry, the ends, wall slip, and the initial interface, pieces and film.
    fluids : Fluids
        The dimensionless groups of the two fluids and of their interface.
    flow : Flow
        The capillary number or the pressure, its waveform, the end that it drives, and the lines.
    wetting : Wetting
        The static contact angles, in degrees in the liquid, and the slip length or the relaxation.
    wall : Wall
        The elastic wall and its mounting. A compliance of 0 makes the tube rigid.
    time : Time
        The end of the run, and the control of its time steps.
    mesh : Mesh
        The kind of mesh and its refinement.
    solver : Solver
        Newton's method, the linear solver and the assembly.
    output : Output
        When snapshots and checkpoints are written.
    scales : Scales or None
        The model's units of length, time and stress, in m, s and Pa. None if the case has no
        physical units.
    """

    format_version: Literal[1] = 1
    tube: Tube = Tube()
    fluids: Fluids = Fluids()
    flow: Flow = Flow()
    wetting: Wetting = Wetting()
    wall: Wall = Wall(compliance=0.0)
    time: Time = Time()
    mesh: Mesh = Mesh()
    solver: Solver = Solver()
    output: Output = Output()
    scales: Scales | None = None
    _with_units: dict[str, Any] | None = None

    @property
    def soft(self) -> bool:
        return self.wall.compliance > 0

    @property
    def planar(self) -> bool:
        return self.tube.geometry == "planar"

    @property
    def rectangular(self) -> bool:
        return self.tube.geometry == "rectangular"

    @property
    def half_sides(self) -> tuple[float, float]:
        """The half-width and the half-height of a rectangular channel."""
        return self.tube.aspect * self.tube.radius, self.tube.radius

    @property
    def soft_sides(self) -> str | None:
        """Which walls of a rectangular channel are elastic: "all", the "roof", or None."""
        return self.wall.sides if self.soft else None

    @property
    def mirrored(self) -> tuple[bool, bool]:
        """Whether a rectangular channel is solved for x > 0 alone, and for y > 0 alone."""
        return channel.mirrored(self)

    @property
    def gravity_across(self) -> bool:
        """Whether gravity has a component across a rectangular channel."""
        return bool(self.fluids.bond and any(self.fluids.gravity_direction[:2]))

    @property
    def closed(self) -> bool:
        return self.tube.ends == "closed"

    @property
    def pumped(self) -> bool:
        """Whether a pump drives the flow, at either end, and not a given pressure."""
        return not self.closed and self.flow.pressure is None

    @property
    def pumped_end(self) -> str | None:
        """The end whose velocity a pump prescribes. There is none behind a compliance."""
        end = self.flow.driven_at
        return end if self.pumped and self.flow.line(end).sets_velocity else None

    @property
    def steady_inflow(self) -> bool:
        """Whether the flow through the inlet is constant. A soft tube delays that of suction."""
        direct = self.pumped_end == "inlet" or (self.pumped_end == "outlet" and not self.soft)
        return direct and self.flow.waveform is None

    @property
    def free_flow(self) -> bool:
        """Whether pressure, gravity or a given interface drives the flow, and not a pump alone."""
        return not self.pumped_end or self.tube.interface is not None or self.fluids.bond != 0

    @property
    def bore(self) -> Bore:
        """The room that the wall and its initial film leave. A meniscus is tangent to a film."""
        tube, angle = self.tube, min(max(self.wetting.angle, LEAST_WEDGE), 180 - LEAST_WEDGE)
        angle = 0.0 if tube.film else angle
        return Bore(tube.radius, tube.length, Curve(tube.shape, "z"), tube.film, angle, self.planar)

    @property
    def section_power(self) -> int:
        """The power of the radius that a cross-section grows by."""
        return 1 if self.planar else 2

    @property
    def turn(self) -> float:
        """The factor from an integral over the mesh to one over the tube or channel."""
        if self.rectangular:
            return 2.0 ** sum(self.mirrored)
        return 2.0 if self.planar else 2 * pi

    @property
    def cross_section(self) -> float:
        """That of the straight, undeformed tube; in a planar case, for a unit of depth."""
        if self.rectangular:
            return 4 * self.tube.aspect * self.tube.radius**2
        return self.turn * self.tube.radius**self.section_power / self.section_power

    @property
    def wall_per_volume(self) -> float:
        """The perimeter over the area of a cross-section, which is the capillary pressure at 0°."""
        count = 1 + 1 / self.tube.aspect if self.rectangular else self.section_power
        return count / self.tube.radius

    @property
    def farthest_wall(self) -> float:
        """The distance from the axis to the wall, or to a corner of a rectangular channel."""
        return hypot(*self.half_sides) if self.rectangular else self.tube.radius

    @property
    def friction(self) -> float:
        """The pressure gradient of developed flow without slip, over the viscosity and Ca."""
        shape = channel.friction(self.tube.aspect) if self.rectangular else 3 if self.planar else 8
        return shape / self.tube.radius**2

    @property
    def slow_speed(self) -> float:
        """A hundredth of the speed at which tension drives a flow against viscosity or inertia."""
        return 0.01 * min(1.0, self.fluids.ohnesorge)

    @property
    def volume_preserving(self) -> bool:
        """Whether the phase field is the one in which neither fluid dissolves in the other."""
        if self.fluids.phase_field is None:
            return self.wetting.slip_length is not None
        return self.fluids.phase_field == "volume-preserving"

    @property
    def relaxation(self) -> float:
        """D_w. Its default is the paper's for a wetting (68°) or a non-wetting (115°) liquid."""
        if self.wetting.slip_length is not None:
            return 0.0
        if self.wetting.relaxation is not None:
            return self.wetting.relaxation
        return 0.75 if self.wetting.angle < 90 else 5e-5

    @property
    def end(self) -> float:
        """The end time. By default the inflow has time to fill the tube, even an inflated one."""
        return self.time.end or 4 * self.tube.length / abs(self.flow.capillary)

    @property
    def reuse_jacobian(self) -> bool:
        """The paper's step rule counts full Newton iterations, so it turns reuse off."""
        if self.solver.reuse_jacobian is not None:
            return self.solver.reuse_jacobian
        return self.time.control != "paper"

    def filled(self) -> dict[str, Any]:
        """Return the case's tables, with every default filled in.

        Returns
        -------
        dict
            The keys of each table by the table's name, with dimensionless values that JSON can
            store. Defaults that depend on other keys, such as ``time.end``, have their values.
            `load_case` accepts it, and gives a case that runs the same.
        """
        tables = self.model_dump(mode="json") | {"wall": self.wall.stored()}
        if self.wetting.slip_length is None:
            tables["wetting"]["relaxation"] = self.relaxation
        if self.wetting.hysteresis:
            del tables["wetting"]["angle"]
        for name in ("fluids", "wetting"):
            tables[name] = {key: x for key, x in tables[name].items() if x is not None}
        tables["time"]["end"] = self.end
        tables["solver"]["reuse_jacobian"] = self.reuse_jacobian
        tables["flow"] = self.flow.stored()
        tube = tables["tube"]
        if not self.tube.has_meniscus:
            del tube["meniscus"]
        if not self.tube.has_own_formula:
            tube["interface"] = None
        tube["pieces"] = [x.model_dump(exclude_none=True) for x in self.tube.pieces]
        for key in ("pieces", "film"):
            if not tube[key]:
                del tube[key]
        for key in channel.KEYS * (not self.rectangular):
            table, _, name = key.partition(".")
            del tables[table][name]
        return tables

    @model_validator(mode="after")
    def _complete_wetting(self) -> Self:
        """Fill in the defaults that depend on the contact line's law. The case is still new."""
        radius = self.tube.radius
        wetting = completed(self.wetting, self.scales.length * radius if self.scales else None)
        vars(self)["wetting"] = wetting
        if self.volume_preserving:
            fluids = with_defaults(self.fluids, cahn=default_cahn(wetting) * radius)
            undamped = undamped_peclet(fluids.cahn, fluids.ohnesorge, radius)
            peclet = default_peclet(wetting, fluids.cahn, fluids.viscosity_ratio, undamped)
            vars(self)["fluids"] = with_defaults(fluids, peclet=peclet)
        if wetting.slip_length is not None and not self.volume_preserving:
            raise ValueError(
                'fluids.phase_field = "classical" does not go with wetting.slip_length or '
                "hysteresis, whose law is built on the volume-preserving phase field; leave it out"
            )
        if wetting.slip_length is not None and self.tube.slip_length != 0:
            raise ValueError(
                "tube.slip_length and wetting.slip_length both let the contact line slip; give "
                "the first for a slip that the mesh resolves, or the second for a smaller one"
            )
        return self

    @model_validator(mode="after")
    def _check_drive(self) -> Self:
        flow, given = self.flow, "capillary" in self.flow.model_fields_set
        driven = flow.capillary or flow.pressure is not None or flow.waveform
        if self.closed and (driven or flow.plumbing):
            raise ValueError('tube.ends = "closed" lets nothing in; leave out the table [flow]')
        if self.pumped and not given:
            raise ValueError(
                "flow.capillary is missing; it must be a finite number. "
                "Or give flow.pressure, or with units flow.rate or flow.speed"
            )
        if given and flow.pressure is not None:
            raise ValueError(
                "flow.pressure and the flow's speed (flow.capillary) both drive the "
                f"{flow.driven_at}; give one"
            )
        check_lines(flow)
        if self.time.end is None and (flow.capillary == 0 or flow.waveform is not None):
            raise ValueError(
                "time.end is missing: without a steady inflow it needs a number greater than 0"
            )
        if flow.waveform is not None:
            check_factor("flow.waveform", flow.waveform, "t", self.end, -1e3, 1e3)
        return self

    @model_validator(mode="after")
    def _complete_wall(self) -> Self:
        """Check the wall. A physical one gets a tension if its ridge would depend on Cn."""
        wall = self.wall
        if not self.soft:
            return self
        check_wall(wall, self.tube.length, self.end, self.closed)
        mounted_stretches(wall, self.planar)
        if self.pumped and wall.mounts[self.flow.driven_at] == "free":
            raise ValueError(
                f"wall.ends leaves the {self.flow.driven_at} free, but the pump is connected "
                'there; make that end "clamped" or "sliding", or give flow.pressure'
            )
        for end in ENDS:
            if wall.mounts[end] == "free" and self.flow.line(end).resistance:
                raise ValueError(
                    f"wall.ends leaves the {end} free, but the line of flow.{end}_resistance is "
                    'connected there; make that end "clamped" or "sliding"'
                )
        has_cusp = wall.compliance > CUSP_STRAIN * self.fluids.cahn
        if self.scales is not None and (has_cusp or self.wetting.slip_length is not None):
            vars(self)["wall"] = with_defaults(wall, surface_tension=DEFAULT_TENSION)
        return self

    @model_validator(mode="after")
    def _check_set_up(self) -> Self:
        tube = self.tube
        for key, shape in (("tube.shape", tube.shape), ("wall.shape", self.wall.shape)):
            if shape is not None:
                check_factor(key, shape, "z", tube.length, 0.1, 10)
        if tube.slip_length != 0 and (self.soft or tube.shape is not None):
            raise ValueError(
                "tube.slip_length needs a rigid, straight wall; leave out "
                + ("the table [wall]" if self.soft else "tube.shape")
            )
        given = ["pieces"] * bool(tube.pieces) + ["interface"] * tube.has_own_formula
        given += ["meniscus"] * ("meniscus" in tube.model_fields_set)
        if len(given) > 1:
            raise ValueError(f"tube.{given[0]} and tube.{given[1]} both place the air; give one")
        channel.check_channel(self)
        if tube.interface is not None and not self.rectangular:
            check_interface(tube.interface, tube.radius, tube.length, tube.shape)
        return self

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        tube, cahn = self.tube, self.fluids.cahn
        radius = f"for tube.radius = {tube.radius:g}"
        narrowest = min(self.half_sides)
        across = radius + f" and tube.aspect = {tube.aspect:g}" * (tube.aspect < 1)
        _within("fluids.cahn", cahn, tube.radius * 1e-4, narrowest / 5, across)
        _within("tube.length", tube.length, tube.radius, tube.radius * 1e3, radius)
        inside = f"to lie inside tube.length = {tube.length:g}, clear of its ends by 4 Cn"
        if tube.has_meniscus:
            _within("tube.meniscus", tube.meniscus, 4 * cahn, tube.length - 4 * cahn, inside)
        if self.mesh.largest_cell is not None and self.mesh.largest_cell < cahn:
            raise ValueError(
                f"mesh.largest_cell = {self.mesh.largest_cell:g} must be at least "
                f"fluids.cahn = {cahn:g}; mesh.refinement makes all cells smaller"
            )
        if self.soft:
            _within(
                "wall.thickness", self.wall.thickness, tube.radius / 1e3, tube.radius * 1e2, radius
            )
        least = abs(cos(radians(self.wetting.angle))) / 2
        if 0 < self.wall.surface_tension < least:
            raise ValueError(
                f"wall.surface_tension = {self.wall.surface_tension:g} must be 0 (off) or at least "
                f"{least:.3g}: at wetting.angle = {self.wetting.angle:g}, less would give the wall "
                "a negative tension against one fluid"
            )
        for key in ("step", "max_step"):
            size, least = getattr(self.time, key), self.time.min_step
            if size is not None and size < least:
                raise ValueError(
                    f"time.{key} = {size:g} must be at least time.min_step = {least:g}"
                )
        return self

    @model_validator(mode="after")
    def _place_pieces(self) -> Self:
        """Fill in the formula of `tube.interface` that pieces or a film imply."""
        tube, cahn = self.tube, self.fluids.cahn
        if tube.film:
            check_film(self.bore, cahn)
        if tube.pieces:
            text = pieces_formula(tube.pieces, placed(tube.pieces, self.bore, cahn))
        elif tube.film and tube.has_meniscus:
            text = finger_formula(tube.meniscus, self.bore)
        else:
            return self
        # An interface of None, as `filled` writes it, counts as not given.
        given = tube.model_fields_set - {"interface"}
        vars(self)["tube"] = Tube.model_construct(given, **dict(tube) | {"interface": text})
        return self


def _within(key: str, value: float, low: float, high: float, why: str) -> None:
    if not low <= value <= high:
        raise ValueError(f"{key} = {value:g} must be from {low:g} to {high:g}, {why}")
