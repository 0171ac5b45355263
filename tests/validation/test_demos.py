"""Each demo, run as a user runs it. What it prints is checked against theory or a credited source.

"Independent" values are from another solver of the same equations, with its own tolerances; see
`benchmarks/reference.py`. "The paper" is Bhopalam, Juanes and Gomez (2026).
"""

import ast
import re
import subprocess
import sys

import numpy as np
import pytest
from common import ROOT, demo
from processes import start
from pytest import approx
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq

import fsi_nsch

DEMOS = ROOT / "demos"
NAMES = sorted(path.stem for path in DEMOS.glob("[!_]*.py"))
CHECKED_ELSEWHERE = {"oldroyd_b": "tests/verification/test_oldroyd_b.py"}


def run_demo(name, out, *pictures):
    """Run a demo, see that it draws these pictures, and return its printed results by name."""
    process = start(DEMOS / f"{name}.py", "--out", out, program=sys.executable)
    try:
        output, errors = process.communicate(timeout=3600)
    finally:
        process.kill()
    assert process.returncode == 0, errors
    for picture in pictures:
        assert (out / picture).stat().st_size > 5000, picture
    table = re.search(r"^Quantity +Result +Should be\n(.*?)\n\n", output, re.M | re.S)[1]
    rows = [re.split(r" {2,}", line) for line in table.splitlines()]
    return {quantity: None if value == "none" else float(value) for quantity, value, _ in rows}


def cylinder_displacement(folder):
    """The inner wall's displacement in a long neo-Hookean cylinder, under a run's last pressure.

    This shoots on the radial equilibrium in plane strain, from R = 1 to the free outer surface.
    """
    run = fsi_nsch.load(folder)
    wall, pressure = run.summary["case"]["wall"], run.series["p_inlet"][-1]
    shear = 1 / (2 * wall["compliance"] * (1 + wall["poisson"]))
    bulk = 1 / (3 * wall["compliance"] * (1 - 2 * wall["poisson"]))

    def stress(along, across):
        """The nominal stress along one of the two stretches in the plane."""
        J, trace = along * across, along**2 + across**2 + 1
        return shear * J ** (-2 / 3) * (along - trace / 3 / along) + bulk / 2 * (J * J - 1) / along

    def slopes(R, state):
        r, radial_stress = state
        stretch = brentq(lambda x: stress(x, r / R) - radial_stress, 0.5, 2)
        return stretch, (stress(r / R, stretch) - radial_stress) / R

    def outer_stress(r):
        return solve_ivp(slopes, (1, 1 + wall["thickness"]), (r, -pressure * r), rtol=1e-8).y[1, -1]

    return brentq(outer_stress, 0.8, 1.2) - 1


def test_imbibition(tmp_path):
    """Independent values."""
    found = run_demo("imbibition", tmp_path, "history.png")
    assert found["Onset time, rigid tube"] == approx(1.60, rel=0.03)
    assert found["Onset time, soft tube"] == approx(38.5, rel=0.05)
    for name in ("rigid", "soft"):
        stored = fsi_nsch.load(tmp_path / name).onset_time
        assert stored == approx(found[f"Onset time, {name} tube"], rel=1e-4)


@pytest.mark.slow
def test_drainage(tmp_path):
    """Independent values."""
    found = run_demo("drainage", tmp_path, "history.png")
    assert found["Onset time, rigid tube"] == approx(18.5, rel=0.03)
    assert found["Onset time, soft tube"] == approx(46.7, rel=0.1)


@pytest.mark.slow
def test_channel(tmp_path):
    """No other source has these onsets, so they are held against those of the finer runs."""
    found = run_demo("channel", tmp_path, "history.png", "cutaway.png")
    for name, finer in demo("channel")["FINER_ONSETS"].items():
        assert found[f"Onset time, {name} channel"] == approx(float(finer), rel=0.005)
        assert fsi_nsch.load(tmp_path / name).series["mass_error"].max() < 1e-3
    assert found["Onset time, soft channel"] > found["Onset time, rigid channel"]


@pytest.mark.slow
def test_airway_closure(tmp_path):
    """The demo's theory is checked below. The film is 4 Cn thick, so its growth is within 10 %."""
    found, theory = run_demo("airway_closure", tmp_path, "closure.png"), demo("airway_closure")
    assert found["Growth rate, rigid, thick film"] == approx(theory["growth_rate"](0.16), rel=0.1)
    assert found["Volume over R^3, rigid, thin film"] < 5.47 < np.pi * 7 * (1 - 0.84**2)
    assert found["Closure time, rigid, thin film"] is None
    collar = theory["collar_volume"](found["Last neck, rigid, thin film"])
    assert collar == approx(np.pi * 7 * (1 - 0.88**2), rel=0.02)
    assert found["Volume over R^3, soft, thin film"] > 5.47
    for folder, name in (("rigid_thick", "rigid, thick"), ("soft_thin", "soft, thin")):
        closure = fsi_nsch.load(tmp_path / folder).events[-1]
        assert closure["kind"] == "closure" and closure["place"]["z"] == approx(3.5, abs=0.3)
        assert closure["time"] == approx(found[f"Closure time, {name} film"], rel=1e-4)


def test_the_theory_of_airway_closure():
    """A thin film has the rate of lubrication theory, and a collar with no neck is two spheres."""
    theory, film, k = demo("airway_closure"), 0.002, 2 * np.pi / 7
    lubrication = film**3 / 3 * k**2 * ((1 - film) ** -2 - k**2)
    assert theory["growth_rate"](film) == approx(lubrication, rel=0.01)
    volumes = [theory["collar_volume"](neck) for neck in np.linspace(1e-9, 1, 101)]
    assert (volumes[0], max(volumes)) == approx((2 * np.pi / 3, 5.47), abs=0.005)


@pytest.mark.slow
def test_oscillating_constriction(tmp_path):
    """Laplace's law for two spherical caps gives the threshold, and the drop's place below it.

    That place may be off by 2 Cn, and by the wall's displacement, which the caps leave out.
    """
    found = run_demo("oscillating_constriction", tmp_path, "constriction.png")
    theory = demo("oscillating_constriction")
    front = brentq(lambda z: theory["laplace_pressure"](z) - theory["PRESSURE"], 3, 3.55)
    assert found["Pressure over Laplace's threshold"] < 1 and found["Passage time, still"] is None
    assert found["Last z of the nose, still"] == approx(theory["cap"](front, 1)[2], abs=0.1)
    assert abs(fsi_nsch.load(tmp_path / "still").segments()[0]["speed"][-1]) < 1e-4
    assert found["Passage time, above the threshold"] > 0 and found["Passage time, shaken"] > 0
    assert found["Largest change of volume, shaken"] < 0.01


def test_capillary_filling(tmp_path):
    """The Lucas-Washburn law with Cox's angle, and Kistler's correlation of Hoffman's angles."""
    found = run_demo("capillary_filling", tmp_path, "filling.png")
    logarithm = np.log(0.06 * 250e-6 / 1e-9)

    def speed(angle):
        return quad(lambda x: (x / np.sin(x) - np.cos(x)) / 2, 0, angle)[0] / logarithm

    def slowness(length):
        return 1 / speed(brentq(lambda x: 4 * length * speed(x) - np.cos(x), 0.1, np.pi / 2))

    filled = 16 - fsi_nsch.load(tmp_path).series["air_volume"][-1] / np.pi
    time = quad(slowness, 1, filled)[0]
    assert filled > 15
    assert found["Filling time in s"] == approx(time * 0.1 * 250e-6 / 0.021, rel=0.03)
    assert found["Over Lucas-Washburn's"] == approx(time / (2 * (filled**2 - 1)), rel=0.03)
    assert found["Angle at Ca = 0.01"] == approx(52.5, abs=5)


def test_carreau(tmp_path):
    """The shear stress is G r/2 for any liquid, and the mean speed is ∫ γ̇ r² dr."""

    def shear_rate(stress):
        return brentq(lambda x: x * (0.05 + 0.95 * (1 + 9 * x * x) ** -0.25) - stress, 0, 100)

    def mean_speed(gradient):
        return quad(lambda r: shear_rate(gradient * r / 2) * r * r, 0, 1)[0]

    found = run_demo("carreau", tmp_path, "history.png")
    assert found["Pressure gradient, Newtonian"] == approx(8 * 0.08, rel=0.01)
    assert mean_speed(found["Pressure gradient, Carreau"]) == approx(0.08, rel=0.01)
    assert found["Onset time, Carreau"] > found["Onset time, Newtonian"]


@pytest.mark.slow
def test_gent(tmp_path):
    """At a hoop stretch λ the distortion is λ² + 1/λ² - 2, which reaches J_m = 0.5 at √2."""
    found = run_demo("gent", tmp_path, "history.png")
    assert 1 < found["Largest radius, Gent"] < min(2**0.5, found["Largest radius, neo-Hookean"])
    assert found["Onset time, Gent"] < found["Onset time, neo-Hookean"]


@pytest.mark.slow
def test_surfactant(tmp_path):
    """The interface holds 2.4 % of the surfactant, so the tolerance is a tenth of that."""
    found = run_demo("surfactant", tmp_path, "history.png")
    assert found["Surfactant at the end"] == approx(np.pi * (8 + 0.2), rel=2.4e-3)
    assert found["Onset time, with surfactant"] < found["Onset time, clean"]


@pytest.mark.slow
def test_rising_bubble(tmp_path):
    """The code MooNMD, in Hysing et al., Int. J. Numer. Meth. Fluids 60 (2009) 1259."""
    found = run_demo("rising_bubble", tmp_path, "bubble.png")
    moonmd = {"max_rise_velocity": 0.24166, "centre_height": 1.0818, "min_circularity": 0.90125}
    assert found == approx(moonmd, rel=0.01)
    summary = fsi_nsch.load(tmp_path).summary
    assert {name: summary[name] for name in moonmd} == approx(found, rel=1e-4)


@pytest.mark.slow
def test_steady_menisci(tmp_path):
    """Independent values."""
    found = run_demo("steady_menisci", tmp_path, "menisci.png")
    assert found["L_cli, Ca = 0.012, D_w = 0.75"] == approx(0.598, abs=0.01)
    assert found["L_cli, Ca = 0.015, D_w = 0.75"] == approx(0.716, abs=0.01)
    assert found["L_cli, Ca = 0.0175, D_w = 0.75"] == approx(0.846, abs=0.015)
    assert found["L_cli, Ca = 0.012, D_w = 0"] == approx(0.233, abs=0.01)


@pytest.mark.slow
def test_contact_line_speed(tmp_path):
    """The ranges of Ca_cr are independent values. A steady meniscus moves at the mean speed."""
    found = run_demo("contact_line_speed", tmp_path, "contact_line_speed.png")
    assert 0.019 < found["Ca_cr, 68°"] < 0.020
    assert 0.24 < found["Ca_cr, 115°"] < 0.25
    for angle, speed in [(68, 0.004), (68, 0.012), (115, 0.03), (115, 0.1)]:
        assert found[f"Ca_cl, {angle}°, Ca = {speed}"] == approx(speed, rel=0.01)
    for angle, speed in [(68, 0.04), (68, 0.1), (115, 0.5), (115, 1)]:
        assert 0 < found[f"Ca_cl, {angle}°, Ca = {speed}"] < 0.9 * speed


@pytest.mark.slow
def test_soft_drainage(tmp_path):
    """Independent values. That solver gives no tolerance for the soft walls: only bounds hold."""
    found = run_demo("soft_drainage", tmp_path, "compliance_profiles.png", "compliance_history.png")
    rigid, stiffer, softer = (
        found[f"Onset time, Ca = 0.02, {wall}"] for wall in ("rigid", "χ = 0.00347", "χ = 0.00867")
    )
    assert rigid == approx(120, rel=0.1)
    assert rigid < stiffer < 700
    assert softer is None or softer > 700


@pytest.mark.slow
def test_soft_imbibition(tmp_path):
    """The rigid onset is an independent value. The fast soft tube is the paper's."""
    found = run_demo("soft_imbibition", tmp_path, "slow_profiles.png", "speed_history.png")
    stiffer, softer = (
        cylinder_displacement(tmp_path / f"slow/Ca=0.01/cases/wall.compliance={compliance}")
        for compliance in (5.8e-3, 1.74e-2)
    )
    assert found["Slow: narrowing, χ = 5.8e-3"] == approx(-stiffer, rel=0.05) and stiffer < 0
    assert found["Slow: times more at χ = 1.74e-2"] == approx(softer / stiffer, rel=0.05)
    assert found["Fast: onset time, rigid"] == approx(1.60, rel=0.03)
    assert found["Fast: onset time, χ = 2.31e-2"] is None
    assert found["Fast: growth of L_arc in %"] == approx(38, rel=0.15)


@pytest.mark.slow
def test_local_capillary(tmp_path):
    """A cylinder moves 5 % more with free ends than with fixed ones, which sets the tolerance.

    The largest displacement at 68°, 0.096 ± 3 %, is an independent value.
    """
    found = run_demo("local_capillary", tmp_path, "local_capillary.png")
    narrow, wide = (ratio**-0.5 - 1 for ratio in found.values())
    assert narrow == approx(cylinder_displacement(tmp_path / "imbibition"), rel=0.05) and narrow < 0
    assert wide == approx(0.096, rel=0.03)


@pytest.mark.slow
def test_film(tmp_path):
    """A sharp interface in Stokes flow, by Vatsal Sanjay and CoMPhy Lab (MIT licence)."""
    sharp = {
        "Ca_tip, 68°, Ca = 0.1": 0.15509,
        "Ca_tip, 68°, Ca = 0.5": 1.06020,
        "film_thickness, 68°, Ca = 0.1": 0.19713,
        "film_thickness, 68°, Ca = 0.5": 0.31334,
    }
    assert run_demo("film", tmp_path, "film.png") == approx(sharp, rel=0.01)


@pytest.mark.slow
def test_pinch_off(tmp_path):
    """Air is conserved, and an incompressible neo-Hookean tube bears at most G ln(1 + h/R)."""
    found = run_demo("pinch_off", tmp_path, "stiffer_stages.png", "stiffer.gif", "rim.png")
    run = fsi_nsch.load(tmp_path / "stiffer")
    r, z = run.menisci[-1].T
    wall = run.table("wall")
    dry = (wall["t"] == wall["t"][-1]) & (wall["z"] < z[-1])
    r, z = np.r_[wall["radius"][dry], r[::-1]], np.r_[wall["z"][dry], z[::-1]]
    finger = np.pi * np.sum((r[1:] ** 2 + r[1:] * r[:-1] + r[:-1] ** 2) / 3 * np.diff(z))
    air = np.pi * 0.5**2 * (1 + 0.1 * run.summary["pinch_off_time"])
    assert found["Stiffer: bubble's volume"] == approx(air - finger, rel=0.03)
    assert found["Softer: pinch-off time"] is None
    assert 0 < found["Softer: last inlet pressure"] < np.log(1.2) / (2 * 8.67e-3 * 1.45)


@pytest.mark.slow
def test_bubble_train(tmp_path):
    """In a periodic train, a period's inflow fills one bubble and the tube that has dried."""
    found = run_demo("bubble_train", tmp_path, "stages.png", "train.gif")
    run = fsi_nsch.load(tmp_path)
    times = [bubble["time"] for bubble in run.summary["bubbles"]]
    contact_line = np.interp(times, run.series["t"], run.series["z_cl"])
    for number in (3, 4):
        period = found[f"Period of bubble {number}"]
        assert period == approx(found["Period of bubble 2"], rel=0.03)
        dried = contact_line[number - 1] - contact_line[number - 2]
        volume = np.pi * 0.5**2 * (0.5 * period - dried)
        assert found[f"Volume of bubble {number}"] == approx(volume, rel=0.03)


@pytest.mark.parametrize("name", NAMES)
def test_every_demo_has_a_check(name):
    if name in CHECKED_ELSEWHERE:
        assert name in (ROOT / CHECKED_ELSEWHERE[name]).read_text()
    else:
        assert f"test_{name}" in globals(), f"add test_{name} to this file"


@pytest.mark.parametrize("name", NAMES)
def test_every_demo_is_a_lesson(name):
    """The gallery needs a title, the question, the set-up, the expected result and a picture."""
    text = ast.get_docstring(ast.parse((DEMOS / f"{name}.py").read_text()))
    title, *paragraphs = text.split("\n\n")
    assert "\n" not in title and len(paragraphs) >= 3
    assert (ROOT / "docs/images/gallery" / f"{name}.png").exists()


def private_names(source):
    """The names that a script takes from the package, but that the manual does not make public."""
    pages = ("reference/python.md", "guide/results.md", "guide/extending.md")
    manual = "".join((ROOT / "docs" / page).read_text() for page in pages)
    modules = re.findall(r"^## `(fsi_nsch[\w.]*)`", manual, re.M)
    tree, imported = ast.parse(source), {}
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            imported |= {a.asname or a.name: prefix + a.name for a in node.names}
    used = {name for name in imported.values() if name.split(".")[0] == "fsi_nsch"}
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            owner, _, rest = ast.unparse(node).partition(".")
            if imported.get(owner) in modules:
                used.add(f"{imported[owner]}.{rest}")

    def public(dotted):
        module = max((m for m in modules if f"{dotted}.".startswith(f"{m}.")), key=len)
        name = dotted.removeprefix(module).lstrip(".").partition(".")[0]
        exported = __import__(module, fromlist=["__all__"]).__all__
        return not name or (name in exported and re.search(rf"`{name}\b", manual))

    return sorted(name for name in used if not public(name))


@pytest.mark.parametrize("path", sorted(DEMOS.glob("*.py")), ids=lambda path: path.stem)
def test_demos_use_public_names_only(path):
    assert private_names(path.read_text()) == []


@pytest.mark.parametrize(
    "source",
    [
        "from fsi_nsch.io.folder import write_summary",
        "from fsi_nsch.forms import vms",
        "import fsi_nsch.cli",
        "import fsi_nsch as f; f.api.run",
        "from fsi_nsch import plot; plot.draw_histories",
    ],
)
def test_a_private_name_is_noticed(source):
    assert private_names(source)


def test_a_demo_keeps_earlier_results(tmp_path):
    earlier = tmp_path / "rigid" / "series.csv"
    earlier.parent.mkdir()
    earlier.write_text("t\n0\n")
    command = [sys.executable, DEMOS / "imbibition.py", "--out", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert done.returncode == 2 and "--overwrite" in done.stderr and "Traceback" not in done.stderr
    assert earlier.read_text() == "t\n0\n"
