"""Under MPI, prints each rank's part of the cells, the fields and the matrix, after a remeshing."""

import json

from mpi4py import MPI

from common import small_case
from petsc4py import PETSc

from fsi_nsch.forms import standard
from fsi_nsch.problem.tube import TubeProblem
from fsi_nsch.transient.integrator import TimeIntegrator

comm = MPI.COMM_WORLD
simulation = TimeIntegrator(TubeProblem(small_case(wall__compliance=5e-3), standard(), comm))
before = simulation.solution
simulation.step(1.0)
simulation.remesh(simulation.solution.samples(before))
simulation.step(1.0)

slabs, matrix = simulation.solution.slabs.values(), simulation.newton.solver.matrix
entries = [matrix.getInfo(x)["nz_used"] for x in (PETSc.Mat.InfoType.LOCAL, None)]
shares = {
    "cells": sum(len(s.dofs) for s in slabs) / sum(len(s.space.cell_boxes()) for s in slabs),
    "values": len(simulation.stepper.frame.values) / matrix.size[0],
    "entries": entries[0] / entries[1],
}
shares = {name: comm.gather(share) for name, share in shares.items()}
if comm.rank == 0:
    print(json.dumps(shares))
