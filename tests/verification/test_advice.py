"""Each piece of advice in a warning about a run helps: following it reduces the fault."""

import ast
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pytest
from common import ROOT, demo

import fsi_nsch
from fsi_nsch.diagnostics.advice import REMEDIES
from fsi_nsch.diagnostics.currents_check import largest_speed
from fsi_nsch.diagnostics.monitor import Monitor
from fsi_nsch.problem.drive import Drive

BASE = {"tube": {"length": 3}, "fluids": {"cahn": 0.05, "peclet": 100}, "time": {"end": 1}}
DEFAULT_PECLET = BASE | {"fluids": {"cahn": 0.05}}


@dataclass
class Outcome:
    result: fsi_nsch.Result
    warnings: list
    """With the last message, which holds the error of a failed run."""
    states: list


def attempt(folder, base, keys):
    """Run a case to its end or its failure, and keep the state after each step."""
    states, observe = [], Monitor.observe

    def keeping(self, row):
        states.append(self._integrator.solution)
        return observe(self, row)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Monitor, "observe", keeping)
        if "exp" in keys.get("flow.waveform", ""):
            # Let the steps ignore the waveform, so that they jump over its pulse.
            patch.setattr(Drive, "longest_step", lambda self, now, size: size)
        try:
            fsi_nsch.run(fsi_nsch.load_case(base, keys), folder, quiet=True)
        except fsi_nsch.RunError as error:
            assert "no longer resolved" in str(error)
    result = fsi_nsch.load(folder)
    return Outcome(result, [*result.summary["warnings"], result.summary["message"]], states)


def width(run):
    widest = max(piece.cell_widths.max() for s in run.states for piece in s.interface.pieces)
    return widest / run.states[0].case.fluids.cahn


def overshoot(run):
    return max(abs(state.c).max() for state in run.states) - 1


def mass(run):
    return run.result.series["mass_error"].max()


def film(run):
    """Its distance from the film of a sharp interface."""
    return abs(run.result.summary["film_thickness"] - demo("film")["SHARP"][1.0][1])


def volume_loss(run):
    table = run.result.table("pieces")
    volumes = table["volume"][table["piece"] == 1]
    return 1 - volumes[-1] / volumes[0]


def leak(run):
    """How much slower than the inflow the plug moves in the second half of the run."""
    t, z = run.result.series["t"], run.result.series["z_cl"]
    speed = (z[-1] - np.interp(t[-1] / 2, t, z)) / (t[-1] / 2)
    return abs(1 - speed / run.states[0].case.flow.capillary)


def currents(run):
    """The largest speed at the end, beyond the peak of Poiseuille's flow."""
    return largest_speed(run.states[-1])[0] / run.states[0].case.flow.capillary - 2


def delivery(run):
    """The share of a Gaussian pulse that is missing from the air."""
    volumes = run.result.series["air_volume"]
    return abs(1 - (volumes[-1] - volumes[0]) / (np.pi * 0.1 * 0.3 * np.sqrt(np.pi)))


@dataclass
class Trial:
    kind: str
    remedy: str
    sign: str
    """Words of the warning."""
    case: dict
    followed: dict
    fault: Callable[[Outcome], float]
    slow: bool = False
    base: dict = field(default_factory=lambda: BASE)


def keys(**given):
    return {key.replace("__", "."): value for key, value in given.items()}


SOFT = keys(flow__capillary=0.5, wall__compliance=0.02, tube__meniscus=0.3)
CLOSED = keys(tube__ends="closed", tube__length=1.6, wetting__angle=90, time__end=0.5)
CREEPING = keys(flow__capillary=1e-5, fluids__ohnesorge=0.02, fluids__viscosity_ratio=50) | keys(
    wetting__angle=40, tube__length=2.5, time__end=2000
)
SLIP = keys(wetting__slip_length=1e-5)
AT_REST = CLOSED | SLIP | keys(fluids__viscosity_ratio=1, time__end=2000)
TRIALS = [
    Trial(
        *("width", "raise mesh.refinement", "spans"),
        keys(flow__capillary=0.1, mesh__refinement=0.45, time__end=0.01),
        keys(mesh__refinement=0.9),
        width,
    ),
    Trial(
        *("width", "raise wall.surface_tension above 0.5", "spans"),
        keys(flow__capillary=0.1, wall__compliance=0.3, wetting__angle=115, time__end=0.3),
        keys(wall__surface_tension=1),
        width,
        slow=True,
    ),
    Trial(
        *("overshoot", "raise mesh.refinement", "|c| reaches"),
        keys(flow__capillary=1, fluids__peclet=1e5, mesh__refinement=0.7, tube__length=5),
        keys(mesh__refinement=1.4),
        overshoot,
        slow=True,
    ),
    Trial(
        *("overshoot", "raise time.refinement", "|c| reaches"),
        keys(flow__capillary=0.5, flow__waveform="sin(3*t)", tube__meniscus=0.5)
        | keys(time__refinement=0.15, time__end=2),
        keys(time__refinement=0.5),
        overshoot,
        slow=True,
    ),
    Trial(
        *("mass", "raise time.refinement", "mass_error"),
        SOFT | keys(time__refinement=0.1),
        keys(time__refinement=0.5),
        mass,
        slow=True,
    ),
    Trial(
        *("mass", "lower time.max_step", "mass_error"),
        SOFT | keys(time__control="paper", time__step=0.15, time__end=0.6),
        keys(time__max_step=0.04),
        mass,
        slow=True,
    ),
    Trial(
        *("film", "lower fluids.cahn and raise fluids.peclet", "the film is"),
        keys(flow__capillary=1, fluids__ohnesorge=10, fluids__peclet=300, tube__length=9)
        | keys(time__end=3),
        keys(fluids__cahn=0.025, fluids__peclet=1200),
        film,
        slow=True,
    ),
    Trial(
        *("bubble", "raise fluids.peclet", "the bubble that formed"),
        CLOSED | keys(tube__interface="hypot(r, z - 0.8) - 0.4"),
        keys(fluids__peclet=1000),
        volume_loss,
        slow=True,
    ),
    Trial(
        *("diffusion", "raise fluids.peclet", "the drop between"),
        CLOSED | keys(tube__interface="0.4 - hypot(r, z - 0.8)"),
        keys(fluids__peclet=1000),
        volume_loss,
    ),
    Trial(
        *("leak", "raise fluids.peclet", "through the plug"),
        keys(tube__interface="min(z - 0.6, 1.4 - z)", wetting__relaxation=0.75)
        | keys(flow__capillary=0.02, fluids__peclet=50, time__end=30),
        keys(fluids__peclet=250),
        leak,
        slow=True,
    ),
    Trial(
        *("currents", "raise mesh.refinement", "spurious currents"),
        CREEPING,
        keys(mesh__refinement=1.5),
        currents,
        slow=True,
    ),
    Trial(
        "currents",
        'give wetting.slip_length (about "1 nm", or 1e-5 radii) and no wetting.relaxation',
        "spurious currents",
        CREEPING,
        SLIP,
        currents,
        slow=True,
        base=DEFAULT_PECLET,
    ),
    Trial(
        *("currents", 'set fluids.phase_field = "volume-preserving"', "spurious currents"),
        CREEPING | keys(tube__slip_length=0.1),
        keys(fluids__phase_field="volume-preserving"),
        currents,
        slow=True,
        base=DEFAULT_PECLET,
    ),
    Trial(
        *("film", "lower fluids.cahn", "the film is"),
        SLIP | keys(flow__capillary=1, fluids__ohnesorge=10, tube__length=9, time__end=3),
        keys(fluids__cahn=0.025),
        film,
        slow=True,
        base=DEFAULT_PECLET,
    ),
    Trial(
        *("bubble", "lower fluids.cahn", "the bubble that formed"),
        AT_REST | keys(tube__interface="min(hypot(r, z - 0.55) - 0.3, 1.2 - z)", time__end=200),
        keys(fluids__cahn=0.035),
        volume_loss,
        slow=True,
        base=DEFAULT_PECLET,
    ),
    Trial(
        *("diffusion", "lower fluids.cahn", "the drop between"),
        AT_REST | keys(tube__interface="max(0.3 - hypot(r, z - 0.55), z - 1.2)", time__end=200),
        keys(fluids__cahn=0.035),
        volume_loss,
        slow=True,
        base=DEFAULT_PECLET,
    ),
    Trial(
        *("leak", "lower fluids.cahn", "through the plug"),
        keys(tube__interface="min(z - 0.6, 1.4 - z)", wetting__advancing=100, wetting__receding=70)
        | keys(flow__capillary=1e-5, time__end=5e4),
        keys(fluids__cahn=0.035),
        leak,
        slow=True,
        base=DEFAULT_PECLET,
    ),
    Trial(
        *("delivery", "lower time.max_step", "have delivered"),
        keys(flow__capillary=0.1, flow__waveform="exp(-((t - 7)/0.3)^2)", wetting__angle=90)
        | keys(time__end=10, time__step=2, time__control="fixed"),
        keys(time__max_step=0.3),
        delivery,
        slow=True,
    ),
]
TRIALS += [
    replace(
        trial,
        remedy='set fluids.phase_field = "volume-preserving"',
        followed=keys(fluids__phase_field="volume-preserving"),
        slow=True,
    )
    for trial in TRIALS
    if trial.remedy == "raise fluids.peclet"
]


@pytest.mark.parametrize(
    "trial",
    [pytest.param(trial, marks=[pytest.mark.slow] * trial.slow) for trial in TRIALS],
    ids=lambda trial: f"{trial.kind}: {trial.remedy}",
)
def test_following_the_advice_reduces_the_fault_by_a_third(trial, tmp_path):
    before = attempt(tmp_path / "before", trial.base, trial.case)
    assert any(trial.sign in text and trial.remedy in text for text in before.warnings)
    after = attempt(tmp_path / "after", trial.base, trial.case | trial.followed)
    print(f"\n{trial.kind}, {trial.remedy}: {trial.fault(before):.3g} to {trial.fault(after):.3g}")
    assert after.result.status != "failed"
    assert trial.fault(after) < 2 / 3 * trial.fault(before)


@pytest.mark.slow
def test_the_advice_helps_a_steady_branch_too(tmp_path):
    def warnings(refinement):
        case = fsi_nsch.load_case(BASE, {"flow.capillary": 0.1, "mesh.refinement": refinement})
        return fsi_nsch.critical(case, tmp_path / str(refinement), quiet=True).summary["warnings"]

    assert any("raise mesh.refinement" in text for text in warnings(0.5))
    assert not any("resolved" in text for text in warnings(1))


def test_every_remedy_has_a_trial():
    listed = {(kind, remedy) for kind, remedies in REMEDIES.items() for remedy in remedies}
    assert {(trial.kind, trial.remedy) for trial in TRIALS} == listed


def test_no_check_of_a_run_advises_outside_the_list():
    """The warnings about a case, a physics or the wall's limits have tests of their own."""
    others = ("advice", "case_summary", "case_warnings", "feature_warnings", "unresolved_physics")
    others += ("case_advice", "contact_line_warnings", "wall_warnings", "wall_check")
    verbs = "raise|lower|increase|reduce|set|give|use|try|change|halve|double"
    advises = re.compile(rf"\b({verbs}) (an? |the )?[a-z]+\.[a-z_]+", re.I)
    assert all(advises.match(text) for remedies in REMEDIES.values() for text in remedies)
    for path in (ROOT / "fsi_nsch/diagnostics").glob("*.py"):
        if path.stem not in others:
            nodes = ast.walk(ast.parse(path.read_text()))
            texts = [str(node.value) for node in nodes if isinstance(node, ast.Constant)]
            assert [text for text in texts if advises.search(text)] == [], path.name
