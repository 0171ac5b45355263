"""Time and memory against the unknowns and the steps, and the field split on the paper's mesh."""

from typing import Any

from _measure import CLI, Measured, demo_case, duration, hardware, heading, measure, row, settings

SIZE = {"time.end": 0.05}
SLIDING = {"mesh.kind": "adaptive", "fluids.cahn": 0.04, "fluids.peclet": 100, "tube.length": 30}
SLIDING |= {"flow.capillary": 0.3, "wall.compliance": 1e-3, "time.max_step": 0.1}
SPLIT = {"wall.compliance": 0, "mesh.kind": "uniform", "solver.linear": "fieldsplit"}
SPLIT |= {"time.end": 0.01}


def run(case: str, keys: dict[str, Any]) -> Measured:
    return measure([*CLI, "run", demo_case(case), *settings(keys | {"output.every": 0})])


def show(job: str, result: Measured) -> None:
    counts = (f"{result[key]:,}" for key in ("unknowns", "steps", "meshes"))
    iterations = f"{result['linear_iterations'] / result['residuals']:.2f}"
    row(job, *counts, iterations, duration(result.seconds), f"{result.gigabytes:.2f} GB")


def main() -> None:
    for keys in (SLIDING, SPLIT):  # compiles the forms
        run("imbibition", keys | {"time.end": 1e-3, "tube.length": 2, "fluids.cahn": 0.04})
    print(hardware())
    heading("Job", "Unknowns", "Steps", "Meshes", "Iterations a solve", "Time", "Memory")
    for job, refinement in (("Soft imbibition", 1), ("with ten times the unknowns", 3.3)):
        show(job, run("imbibition", SIZE | {"mesh.refinement": refinement}))
    for job, end in (("A soft meniscus that is remeshed", 4), ("with ten times the steps", 50)):
        show(job, run("imbibition", SLIDING | {"time.end": end}))
    for refinement in (0.25, 0.5, 1):
        keys = {"fluids.cahn": 0.012 / refinement}
        show(f"Field split, uniform h = {0.01 / refinement:g}", run("drainage", SPLIT | keys))
    show("Direct, uniform h = 0.01", run("drainage", SPLIT | {"solver.linear": "direct"}))


if __name__ == "__main__":
    main()
