"""What the demos have in common: their command line, and runs side by side."""

import argparse
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

from mpi4py import MPI

import fsi_nsch
from fsi_nsch import plot
from fsi_nsch.cli import exit_on_error
from fsi_nsch.forms import Physics
from fsi_nsch.io.folder import check_free
from fsi_nsch.parallel import on_root


def main(
    demo: Callable[..., None], script: str, description: str | None, cases: Sequence[int] = ()
) -> None:
    """Call `demo(out, overwrite)` with the options of the command line, and one of any `cases`."""
    parser = argparse.ArgumentParser(description=description)
    default = Path("results") / Path(script).stem
    parser.add_argument("--out", type=Path, default=default, help=f"default: {default}")
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results")
    if cases:
        parser.add_argument("--case", type=int, choices=cases, default=cases[0])
    with exit_on_error():
        demo(**vars(parser.parse_args()))


def is_root() -> bool:
    """Whether this is the MPI rank that prints and draws."""
    return MPI.COMM_WORLD.rank == 0


def rigid_and_soft(soft: fsi_nsch.Case, out: Path, overwrite: bool) -> None:
    """Run a case with a rigid wall and with its own, and compare the two."""
    rigid = fsi_nsch.load_case(soft, {"wall.compliance": 0})
    compare({"rigid": (rigid, None), "soft": (soft, None)}, out, overwrite)


def compare(
    runs: Mapping[str, tuple[fsi_nsch.Case, Physics | None]], out: Path, overwrite: bool
) -> None:
    """Run each named case with its physics, and draw them together."""
    for name in runs:
        on_root(MPI.COMM_WORLD, partial(check_free, out / name, overwrite))
    results = {
        name: fsi_nsch.run(case, out / name, physics=physics, overwrite=overwrite)
        for name, (case, physics) in runs.items()
    }
    if not is_root():
        return
    for name, result in results.items():
        onset = "none" if result.onset_time is None else f"t = {result.onset_time:.2f}"
        print(f"Onset of instability in the {name} tube: {onset}")
    plot.histories(results, out / "history.png")
    plot.cutaway(results, out / "cutaway.png")
    print(f"Results and pictures are in {out}")
