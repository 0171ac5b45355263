"""Takes a case's first steps, without output, and stores what each part of them cost."""

import argparse
import json
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mpi4py import MPI

import fsi_nsch
from fsi_nsch.forms import standard
from fsi_nsch.problem.tube import TubeProblem
from fsi_nsch.transient.integrator import TimeIntegrator

times: dict[str, list[float]] = defaultdict(list)


def timed(name: str, call: Callable[..., Any]) -> Callable[..., Any]:
    def wrapped(*arguments: Any) -> Any:
        start = time.perf_counter()
        result = call(*arguments)
        times[name].append(time.perf_counter() - start)
        return result

    return wrapped


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case")
    parser.add_argument("steps", type=int)
    parser.add_argument("keys", type=json.loads)
    parser.add_argument("--out", type=Path, required=True)
    options, comm = parser.parse_args(), MPI.COMM_WORLD
    case = fsi_nsch.load_case(options.case, options.keys)
    integrator = timed("set-up", lambda: TimeIntegrator(TubeProblem(case, standard(), comm)))()
    system, solver = integrator.stepper.system, integrator.newton.solver
    parts = {system: ("residual", "jacobian"), solver: ("set_values", "factor", "_solve")}
    for owner, names in parts.items():
        for name in names:
            setattr(owner, name, timed(name.strip("_"), getattr(owner, name)))
    for _ in range(options.steps):
        timed("step", integrator.step)(case.end)

    fluid, factors = system.numbering.slabs["fluid"], solver.ksp.getPC().getFactorMatrix()
    found = {
        "times": times,
        "unknowns": solver.unknowns.count,
        "cells": comm.allreduce(sum(len(slab.dofs) for slab in system.numbering.slabs.values())),
        "rows": fluid.finest.shape[1],
        "flops": factors.getMumpsRinfog(3),
        "entries": factors.getMumpsInfog(29),
    }
    if comm.rank == 0:
        options.out.mkdir()
        (options.out / "summary.json").write_text(json.dumps(found))


if __name__ == "__main__":
    main()
