"""A case: the tube, the fluids and the numerical settings, with their defaults and ranges."""

from math import cos, radians
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator


def _number(**bounds: Any) -> Any:
    return Field(strict=True, allow_inf_nan=False, **bounds)


Positive = Annotated[float, _number(gt=0)]
NonNegative = Annotated[float, _number(ge=0)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Tube(Table):
    length: Positive = 15.0
    radius: Positive = 1.0
    meniscus: Positive = 1.0


class Fluids(Table):
    ohnesorge: Positive = 1.14
    viscosity_ratio: Positive = 1000.0
    density_ratio: Positive = 1046.5
    cahn: Positive = 0.012
    peclet: Positive = 703.0


class Flow(Table):
    capillary: NonNegative


class Wetting(Table):
    angle: Annotated[float, _number(gt=0, lt=180)] = 68.0
    relaxation: NonNegative | None = None


class Wall(Table):
    compliance: NonNegative = 8.67e-3
    thickness: Positive = 0.2
    poisson: Annotated[float, _number(gt=-1, lt=0.5)] = 0.45
    law: Literal["neo-hookean", "as-printed"] = "neo-hookean"
    density: NonNegative = 1000 / 1260
    surface_tension: NonNegative = 0.0


class Time(Table):
    end: Positive | None = None
    stop_at: Literal["end", "onset", "pinch-off"] = "end"
    control: Literal["accuracy", "paper", "fixed"] = "accuracy"
    step: Positive = 1e-3
    min_step: Positive = 1e-9
    max_step: Positive | None = None
    refinement: Annotated[float, _number(ge=0.1, le=100)] = 1.0


class Mesh(Table):
    kind: Literal["automatic", "adaptive", "uniform"] = "automatic"
    refinement: Annotated[float, _number(ge=0.25, le=16)] = 1.0


class Solver(Table):
    tolerance: Annotated[float, _number(ge=1e-10, le=1e-2)] = 1e-3
    reuse_jacobian: Annotated[bool, Field(strict=True)] | None = None


class Output(Table):
    every: Annotated[int, Field(strict=True, ge=0)] = 5
    times: tuple[Positive, ...] = ()


class Case(Table):
    """A checked case, with one attribute for each table. Make one with `load_case`."""

    format_version: Literal[1] = 1
    tube: Tube = Tube()
    fluids: Fluids = Fluids()
    flow: Flow
    wetting: Wetting = Wetting()
    wall: Wall = Wall(compliance=0.0)
    time: Time = Time()
    mesh: Mesh = Mesh()
    solver: Solver = Solver()
    output: Output = Output()

    @property
    def soft(self) -> bool:
        return self.wall.compliance > 0

    @property
    def relaxation(self) -> float:
        """D_w. Its default is the paper's for a wetting (68°) or a non-wetting (115°) liquid."""
        if self.wetting.relaxation is not None:
            return self.wetting.relaxation
        return 0.75 if self.wetting.angle < 90 else 5e-5

    @property
    def end(self) -> float:
        """The end time. By default the inflow has time to fill the tube, even an inflated one."""
        return self.time.end or 4 * self.tube.length / self.flow.capillary

    @property
    def reuse_jacobian(self) -> bool:
        """The paper's step rule counts full Newton iterations, so it turns reuse off."""
        if self.solver.reuse_jacobian is not None:
            return self.solver.reuse_jacobian
        return self.time.control != "paper"

    def filled(self) -> dict[str, Any]:
        """The tables with every default filled in."""
        tables = self.model_dump(mode="json")
        tables["wetting"]["relaxation"] = self.relaxation
        tables["time"]["end"] = self.end
        tables["solver"]["reuse_jacobian"] = self.reuse_jacobian
        return tables

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        tube, cahn = self.tube, self.fluids.cahn
        radius = f"for tube.radius = {tube.radius:g}"
        _within("fluids.cahn", cahn, tube.radius * 1e-4, tube.radius / 5, radius)
        _within("tube.length", tube.length, tube.radius, tube.radius * 1e3, radius)
        inside = f"to lie inside tube.length = {tube.length:g}, clear of its ends by 4 Cn"
        _within("tube.meniscus", tube.meniscus, 4 * cahn, tube.length - 4 * cahn, inside)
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
        if self.time.end is None and self.flow.capillary == 0:
            raise ValueError(
                "time.end is missing: flow.capillary = 0 needs a number greater than 0"
            )
        for key in ("step", "max_step"):
            size, least = getattr(self.time, key), self.time.min_step
            if size is not None and size < least:
                raise ValueError(
                    f"time.{key} = {size:g} must be at least time.min_step = {least:g}"
                )
        return self


def _within(key: str, value: float, low: float, high: float, why: str) -> None:
    if not low <= value <= high:
        raise ValueError(f"{key} = {value:g} must be from {low:g} to {high:g}, {why}")
