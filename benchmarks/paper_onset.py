"""Why are the paper's drainage onset times half of ours? Each likely cause, one at a time.

The rigid case is 68° at Ca = 0.04, and the soft one adds χ = 8.67e-3. Arguments pick trials by a
part of their name. The uniform mesh takes about half an hour; all the others take ten minutes.
"""

import sys
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from mpi4py import MPI

import ufl
from ufl.core.expr import Expr

import fsi_nsch
from fsi_nsch.forms import flow, phase, standard, vms, wall
from fsi_nsch.forms.laws import K
from fsi_nsch.forms.physics import Physics
from fsi_nsch.forms.state import State
from fsi_nsch.runs.launch import run_case

OH2 = 1.14**2
MODEL = standard()


def swapped(group: str, changes: dict[Any, Any]) -> Physics:
    """The model with some terms of one group replaced."""
    terms: Any = tuple(changes.get(term, term) for term in getattr(MODEL, group))
    return replace(MODEL, **{group: terms})


def hoop_pressure_with_r(s: State) -> ufl.Form:
    """Turns -(w_r, p) into the printed -(r w_r, p)."""
    return (1 - s.geo.x[0]) * s.test.v[0] * flow.model_pressure(s) * s.geo.cells


def stress_with_p_rz(s: State) -> ufl.Form:
    """The wall's axial equation with P_RZ in place of P_ZR."""
    P = s.slope("strain_energy", "F")
    return wall.wall_stress(s) + s.test.v[1].dx(0) * (P[0, 1] - P[1, 0]) * s.geo.dx


def streamline_with_v(s: State, fine: vms.Subscales) -> ufl.Form:
    stress = flow.inertial_density(s) * ufl.outer(fine.v, s.v)
    return -ufl.inner(s.geo.grad(s.test.v), stress) * s.geo.dx


def printed_subscales(s: State, residual: Expr) -> vms.Subscales:
    """τ with no Oh² on its viscosity."""

    def viscosity(state: State) -> Expr:
        return s.laws["viscosity"](state) / state.par.ohnesorge**2

    return vms.subscales(replace(s, laws={**s.laws, "viscosity": viscosity}), residual)


WETTING_SIGN = {
    phase.wetting: lambda s: -phase.wetting(s),
    phase.wall_relaxation: lambda s: -phase.wall_relaxation(s),
}
PRINTED_VMS = {
    vms.streamline_stress: streamline_with_v,
    vms.reynolds_stress: lambda s, fine: -vms.reynolds_stress(s, fine),
}
SOFT = {"wall.compliance": 8.67e-3}
SHORT = {"tube.length": 2.2, "tube.meniscus": 0.3}

TRIALS: dict[str, tuple[dict[str, Any], Physics]] = {
    "rigid": ({}, MODEL),
    "the paper's step rule": ({"time.control": "paper", "time.step": 0.01}, MODEL),
    "wetting term with the printed sign": ({}, swapped("fluid_terms", WETTING_SIGN)),
    "hoop pressure with the factor r": ({}, MODEL.with_terms(hoop_pressure_with_r)),
    "VMS as printed": (
        {},
        replace(swapped("subscale_terms", PRINTED_VMS), subscales=printed_subscales),
    ),
    "Oh = 7.99": ({"fluids.ohnesorge": 7.99}, MODEL),
    "Pe times Oh²": ({"fluids.peclet": 703 * OH2}, MODEL),
    "Pe over Oh²": ({"fluids.peclet": 703 / OH2}, MODEL),
    "Pe times 100": ({"fluids.peclet": 70300}, MODEL),
    "D_w times Oh²": ({"wetting.relaxation": 0.75 * OH2}, MODEL),
    "D_w times k": ({"wetting.relaxation": 0.75 * K}, MODEL),
    "D_w = 1.508": ({"wetting.relaxation": 1.508}, MODEL),
    "D_w over Cn": ({"wetting.relaxation": 0.75 / 0.012}, MODEL),
    "Ca = 0.02": ({"flow.capillary": 0.02}, MODEL),
    "Ca = 0.02, D_w = 1.508": ({"flow.capillary": 0.02, "wetting.relaxation": 1.508}, MODEL),
    "inflow doubled": ({"flow.capillary": 0.08}, MODEL),
    "soft": (SOFT, MODEL),
    "soft, moduli as printed": (SOFT | {"wall.law": "as-printed"}, MODEL),
    "soft, P_RZ for P_ZR": (SOFT, swapped("wall_terms", {wall.wall_stress: stress_with_p_rz})),
    "soft, wall divided by its own density": (
        {"wall.compliance": 8.67e-3 / 1.26, "wall.density": 1},
        MODEL,
    ),
    "soft, D_w = 1.508": (SOFT | {"wetting.relaxation": 1.508}, MODEL),
    "short tube": (SHORT, MODEL),
    "short tube, uniform mesh": (SHORT | {"mesh.kind": "uniform", "time.refinement": 0.5}, MODEL),
}


def onset(keys: dict[str, Any], physics: Physics) -> str:
    tables = {"flow": {"capillary": 0.04}, "time": {"stop_at": "onset"}, "output": {"every": 0}}
    with TemporaryDirectory() as out:
        try:
            run = run_case(
                fsi_nsch.load_case(tables, keys), Path(out), False, True, MPI.COMM_SELF, physics
            )
        except fsi_nsch.RunError as error:
            return str(error).partition(". The output")[0]
    return f"{run.onset_time:.4g}" if run.onset_time else run.summary["message"]


if __name__ == "__main__":
    print("| Trial | Onset |\n|---|---|")
    for name, trial in TRIALS.items():
        if any(part in name for part in sys.argv[1:] or [""]):
            print(f"| {name} | {onset(*trial)} |", flush=True)
