"""What a cell and a factorisation cost, and from that an estimate for many ranks."""

import time
from math import log2
from statistics import median

import numpy as np
from _measure import Measured, hardware, heading, probe, row

from fsi_nsch.arrays import Array

LATENCY, BANDWIDTH = 2e-6, 1e10
"""Assumed values for a cluster's network, in seconds and in bytes per second."""
SOLVES_PER_STEP, STEPS_PER_FACTORISATION = 6, 7
"""As in the soft run of the imbibition demo."""


def gemm(kind: type) -> float:
    """The speed of a dense matrix product in this precision, in Gflop/s."""
    matrix: Array = np.ones((1000, 1000), kind)
    times = []
    for _ in range(10):
        start = time.perf_counter()
        matrix @ matrix
        times.append(time.perf_counter() - start)
    return 2 / median(times)


def cost(result: Measured, part: str) -> float:
    """Median seconds per call.

    The first call also allocates and analyses the sparsity, so it counts only if it is alone.
    """
    times = result["times"][part]
    return median(times[1:] or times)


def show(job: str, result: Measured) -> None:
    kernels = (
        f"{1e6 * cost(result, x) / result['cells']:.1f} µs" for x in ("residual", "jacobian")
    )
    factor, solve = cost(result, "factor"), cost(result, "solve")
    rate = f"{result['flops'] / factor / 1e9:.0f}"
    row(job, f"{result['unknowns']:,}", *kernels, f"{factor:.2f} s", rate, f"{1e3 * solve:.0f} ms")


def step_time(result: Measured, ranks: int) -> tuple[float, float]:
    """Seconds for a mean step, and the bytes of its largest message.

    The model is nested dissection along the tube. Assembly, and the elimination inside each rank's
    slab, divide among the ranks. On each of the log₂ `ranks` levels above the slabs, one rank
    eliminates a separator of s unknowns in a frontal matrix of size 3s, and sends on its Schur
    complement of (2s)² numbers. The rest of a step is taken to be serial.
    """
    times, separator = result["times"], 2 * result["unknowns"] / result["rows"]
    timed = sum(sum(times[x]) for x in ("residual", "jacobian", "set_values", "factor", "solve"))
    rest = (sum(times["step"]) - timed) / len(times["step"])
    levels, message = log2(ranks), 4 * (2 * separator) ** 2
    share = 38 / 3 * separator**3 / result["flops"]
    factor = cost(result, "factor") * (1 / ranks + levels * share)
    factor += levels * (LATENCY + message / BANDWIDTH)
    factor += (cost(result, "jacobian") + cost(result, "set_values")) / ranks
    solve = cost(result, "solve") * (1 / ranks + levels * 5 * separator**2 / result["entries"])
    # Each level has 7 messages: the forward and backward substitutions, and five reductions.
    solve += 7 * levels * (LATENCY + 8 * separator / BANDWIDTH) + cost(result, "residual") / ranks
    return factor / STEPS_PER_FACTORISATION + solve * SOLVES_PER_STEP + rest, message


def main() -> None:
    print(f"{hardware()}; DGEMM {gemm(np.float64):.0f} and SGEMM {gemm(np.float32):.0f} Gflop/s")
    heading("Case", "Unknowns", "Residual a cell", "Jacobian a cell", "LU", "Gflop/s", "Solve")
    show("Rigid", probe("drainage", 20, {"wall.compliance": 0}))
    show("Soft", probe("imbibition", 20, {}))
    large = probe("imbibition", 6, {"mesh.refinement": 3.3})
    show("Soft", large)
    one, message = step_time(large, 1)
    print(f"\nAn estimate for the last case. Its largest message has {message / 1e6:.0f} MB.")
    heading("Ranks", "A step", "Times faster")
    for ranks in (1, 2, 16, 64, 256):
        seconds, _ = step_time(large, ranks)
        row(ranks, f"{seconds:.2f} s", f"{one / seconds:.1f}")


if __name__ == "__main__":
    main()
