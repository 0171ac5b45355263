"""A script that steps, probes and steers a run with added physics, for any number of ranks."""

import json
import sys

from mpi4py import MPI

import numpy as np
import ufl
from common import small_case
from heat import heat

from fsi_nsch import Simulation
from fsi_nsch.forms import Dirichlet


def steer(folder):
    warm = Dirichlet("T", "inlet", lambda s: ufl.tanh(s.par.time) * (1 - s.geo.x[0] ** 2))
    physics = (
        heat(initial=lambda r, z: np.sin(z))
        .with_boundary_conditions(
            warm, Dirichlet("v", "wall", lambda s: 0.01 * ufl.sin(s.geo.x[1]), component="z")
        )
        .with_scalar("dose", lambda s: s.T * s.geo.dx, equals=lambda s: s.ddt("dose"))
    )
    case = small_case(fluids__cahn=0.06, mesh__kind="adaptive", flow__capillary=0.3, time__end=1)
    with Simulation(case, folder, physics=physics, quiet=True) as simulation:
        simulation.advance(0.1)
        simulation.set_parameters(heating=0.1)
    with Simulation.resume(folder, physics=physics, quiet=True) as simulation:
        return {
            "dose": simulation.advance()["dose"],
            "T": simulation.probe("T", [(0.5, z) for z in (0, 1, 2, 4)]).tolist(),
            "one point": simulation.probe("v", (0, 0.1)).tolist(),
            "area": simulation.fields().area,
            "meshes": simulation.result.summary["meshes"],
        }


if __name__ == "__main__":
    found = MPI.COMM_WORLD.gather(steer(sys.argv[1]))
    if found:
        print(json.dumps(found))
