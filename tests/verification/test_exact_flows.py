"""Flows with exact answers."""

import numpy as np
import pytest
from harness import Box

from fsi_nsch.forms.laws import K
from fsi_nsch.meshes.grading import control_points, graded


def pipe_flow(box, speed, c, **parameters):
    """The steady flow, with this mean speed, of one fluid that is held at the phase c."""
    box.numbering.dirichlet[box.of("fluid", "c")] = box.numbering.dirichlet[
        box.of("fluid", "mu")
    ] = True
    given = {("fluid", "c"): lambda r, z: c}
    box.fix("fluid", "v", "inlet" if "wall" in box.spaces else "inlet wall")
    box.fix("fluid", "v", "axis outlet", 0)
    box.build(**parameters).start(box.interpolate(given))
    inflow = box.interpolate(given | {("fluid", "v"): lambda r, z: (0, 2 * speed * (1 - r * r))})
    for time in 1e6 * np.arange(1, 20):
        box.step(time, inflow)
    return box


@pytest.mark.parametrize(("c", "viscosity"), [(1, 1), (-1, 0.1), (0, 0.55), (-1.2, 0.1)])
def test_poiseuille_flow(c, viscosity):
    box = pipe_flow(Box([4, 5], length=3.0), 0.2, c)
    r, z, (v_r, v_z) = box.sample("fluid", "v")
    assert abs(v_r).max() < 1e-9
    assert v_z == pytest.approx(0.4 * (1 - r * r), abs=1e-9)
    assert box.sample("fluid", "p_m")[2][0] == pytest.approx(
        8 * viscosity * 0.2 * (3 - z), abs=1e-8
    )


def test_pressure_against_flow_rate_in_a_slightly_compliant_tube():
    """Lubrication theory with R = 1 + α p gives (1 + α Δp)⁵ = 1 + 40 α Ca L.

    With ν = 0 the axial stress does not change the radius, and Lamé's α is (b² + 1)/(E (b² - 1)).
    """
    length, young, outer = 60.0, 4000.0, 1.25
    alpha = (outer**2 + 1) / (young * (outer**2 - 1))
    moduli = {"shear_modulus": young / 2, "bulk_modulus": young / 3, "ohnesorge": 100.0}
    for speed in (0.005, 0.02):
        box = Box([4, 120], length=length, wall_cells=2)
        for field in "uv":
            box.fix("wall", field, "inlet outlet", 1)
            box.fix("wall", field, "inlet", 0)
        _, z, (p,) = pipe_flow(box, speed, 1, **moduli).sample("fluid", "p_m")
        start = 3.0  # clear of the clamp
        rigid = 8 * speed * (length - start)
        soft = ((1 + 5 * alpha * rigid) ** 0.2 - 1) / alpha
        assert rigid - p[np.isclose(z, start, atol=0.09)].mean() == pytest.approx(
            rigid - soft, rel=0.03
        )


def free_energy(box, par):
    """Kinetic, mixing and wetting energy, by the midpoint rule on a fine grid of a still box."""
    space, frame = box.spaces["fluid"], box.stepper.frame
    edges = [axis.samples(8) for axis in space.axes]
    nodes = space.on_grid(edges)
    r, z, c, v_r, v_z = (
        column.reshape(len(edges[1]), -1)
        for column in (
            nodes
            @ np.column_stack(
                [frame.points["fluid"], *(frame.values[box.of("fluid", n)] for n in "cv")]
            )
        ).T
    )
    c_z, c_r = np.gradient(c, z[:, 0], r[0])
    liquid = (1 + np.clip(c, -1, 1)) / 2
    rho = (liquid + (1 - liquid) / par["density_ratio"]) / par["ohnesorge"] ** 2
    mixing = K * ((c * c - 1) ** 2 / (4 * par["cahn"]) + par["cahn"] / 2 * (c_r**2 + c_z**2))
    bulk = np.trapezoid(r * (mixing + rho * (v_r**2 + v_z**2) / 2), r[0])
    return np.trapezoid(bulk - par["cos_angle"] * (3 * c - c**3)[:, -1] / 4, z[:, 0])


def test_free_energy_never_rises_in_a_closed_tube():
    par = {"ohnesorge": 0.5, "viscosity_ratio": 1000, "density_ratio": 1046.5, "cahn": 0.07}
    par |= {"peclet": 100, "cos_angle": 0.5, "relaxation": 0.2}
    box = Box([18, 36], length=2.0)
    box.fix("fluid", "v", "inlet outlet wall")
    box.fix("fluid", "v", "axis", 0)
    box.numbering.dirichlet[box.of("fluid", "p_m")[-1]] = True

    def wavy(r, z):
        return np.tanh((z - 1 + 0.2 * np.cos(np.pi * r)) / (np.sqrt(2) * par["cahn"]))

    box.build(**par).start(box.interpolate({("fluid", "c"): wavy}), tolerance=1e-3)
    energies = [free_energy(box, par)]
    for time in np.cumsum(np.minimum(0.002 * 1.3 ** np.arange(60), 0.1)):
        box.step(time)
        energies.append(free_energy(box, par))
    assert np.diff(energies).max() < 0
    assert energies[-1] < energies[0] - 0.1


# Tomotika's relation with a wall, for Oh = 0.02 and an outer density of 1.225e-3, as evaluated by
# Abel Okojunu (github.com/abelokoj/LSA_Rayleigh_Fortran). Rates are in units of sqrt(γ/(ρ R³)).
@pytest.mark.parametrize(
    ("wavenumber", "wall", "outer_viscosity", "rate"),
    [
        (0.7, 1.5, 0.013, 0.3183053109),
        (0.5, 1.5, 0.013, 0.2827425805),
        (0.8, 2.0, 0.013, 0.3064469154),
        (0.7, 4.0, 1.0, 0.2984047482),
    ],
)
def test_growth_rate_of_a_thread_in_a_tube(wavenumber, wall, outer_viscosity, rate):
    cahn, ohnesorge, amplitude = 0.005, 0.02, 1e-4
    inner, outer = (graded(span, cahn / 2, 1.2, 0.1, flat=10) for span in (1, wall - 1))
    radii = control_points(np.concatenate([inner[::-1], outer]))
    box = Box([len(radii) - 2, 8], length=np.pi / wavenumber)
    box.points["fluid"][:, 0] = np.tile(radii, 10)
    box.fix("fluid", "v", "wall")
    box.fix("fluid", "v", "axis", 0)
    box.fix("fluid", "v", "inlet outlet", 1)  # planes of symmetry
    box.numbering.dirichlet[box.of("fluid", "p_m")[-1]] = True
    ratios = {"viscosity_ratio": 1 / outer_viscosity, "density_ratio": 1 / 1.225e-3}
    box.build(ohnesorge=ohnesorge, cahn=cahn, peclet=1e6, **ratios)

    def thread(r, z):
        return np.tanh((1 + amplitude * np.cos(wavenumber * z) - r) / (np.sqrt(2) * cahn))

    box.start(box.interpolate({("fluid", "c"): thread}), tolerance=1e-5)
    times, bulges = np.cumsum(np.minimum(1e-4 * 2.0 ** np.arange(70), 0.2)), []
    for time in times:
        box.step(time / ohnesorge)
        r, _, (c,) = box.sample("fluid", "c")
        liquid = np.trapezoid((r * (1 + c)).reshape(25, -1), r[: len(r) // 25])
        bulges.append(np.trapezoid(liquid * np.cos(np.linspace(0, np.pi, 25))))
    measured = np.polyfit(times[-10:], np.log(bulges[-10:]), 1)[0]
    print(f"\nk = {wavenumber}, wall at {wall}: {measured:.4f} against {rate:.4f}")
    assert measured == pytest.approx(rate, rel=0.02)


def test_a_pressure_drives_poiseuille_flow_that_slips():
    """v = G (1 - r² + 2 λ)/4 for a slip length λ, where G is the pressure gradient less gravity.

    A slight gradient of c gives the wall's energy a gradient of -3/8, which adds λ times that.
    """
    box = Box([4, 3], length=3.0)
    box.numbering.dirichlet[box.of("fluid", "c")] = box.numbering.dirichlet[
        box.of("fluid", "mu")
    ] = True
    box.fix("fluid", "v", "axis wall inlet outlet", 0)
    box.build(
        inlet_pressure=6.0,
        bond=0.5,
        ohnesorge=1e4,
        slips=1.0,
        inverse_slip=4.0,
        cos_angle=5e3,
        viscosity_ratio=1.0,
        density_ratio=1.0,
    )
    box.start(box.interpolate({("fluid", "c"): lambda r, z: 1e-4 * z}))
    for time in 1e6 * np.arange(1, 20):
        box.step(time)
    r, _, (_, v_z) = box.sample("fluid", "v")
    assert v_z == pytest.approx(1.5 * (1.5 - r * r) / 4 - 3 / 32, abs=1e-6)


def test_a_reservoir_drives_a_frictionless_flow_at_torricellis_speed():
    box = Box([3, 3])
    box.numbering.dirichlet[box.of("fluid", "c")] = box.numbering.dirichlet[
        box.of("fluid", "mu")
    ] = True
    box.fix("fluid", "v", "axis wall inlet outlet", 0)
    box.build(inlet_pressure=2.0).start(box.interpolate({("fluid", "c"): lambda r, z: 1}))
    for time in 0.25 * np.arange(1, 60):
        box.step(time)
    assert box.sample("fluid", "v")[2][1] == pytest.approx(2, abs=1e-6)
