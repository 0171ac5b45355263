"""The `fsi-nsch` command."""

import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

from mpi4py import MPI

from cyclopts import App, CycloptsError, Parameter

from fsi_nsch import api
from fsi_nsch.case import Case
from fsi_nsch.case_file import load_case, parse_setting
from fsi_nsch.errors import CaseError, RunError

app = App(
    name="fsi-nsch",
    help="Two-phase flow in rigid and soft capillary tubes.",
    version=lambda: version("fsi-nsch"),
    default_parameter=Parameter(negative=()),
)

CaseFile = Annotated[Path, Parameter(help="The case, a TOML file.")]
Out = Annotated[Path, Parameter(help="The folder for the results.")]
Settings = Annotated[
    list[str] | None,
    Parameter(name="--set", help="Replace a key, as in flow.capillary=0.02. May be repeated."),
]
Overwrite = Annotated[bool, Parameter(help="Replace earlier results in the folder.")]
Quiet = Annotated[bool, Parameter(help="Show no progress.")]


def _case(path: Path, settings: list[str] | None) -> Case:
    return load_case(path, dict(map(parse_setting, settings or [])))


def _say(text: str) -> None:
    if MPI.COMM_WORLD.rank == 0:
        print(text)


@app.command
def run(
    case: CaseFile,
    /,
    *,
    out: Out,
    settings: Settings = None,
    overwrite: Overwrite = False,
    quiet: Quiet = False,
) -> None:
    """Run a case in time."""
    result = api.run(_case(case, settings), out, overwrite=overwrite, quiet=quiet)
    _say(f"{out}: {result.summary['message']}")


@contextmanager
def exit_on_error() -> Iterator[None]:
    """Turn errors into a message and an exit code: 2 for bad input, 1 for a failed run."""
    comm = MPI.COMM_WORLD
    try:
        yield
    except (CaseError, CycloptsError, RunError) as error:
        if comm.rank == 0:
            print(f"error: {error}", file=sys.stderr)
        sys.exit(1 if isinstance(error, RunError) else 2)
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception:
        if comm.size > 1:  # The other ranks would wait for this one for ever.
            traceback.print_exc()
            comm.Abort(1)
        raise


def main(arguments: Sequence[str] | None = None) -> None:
    with exit_on_error():
        command, bound, _ = app.parse_args(arguments, print_error=False, exit_on_error=False)
        command(*bound.args, **bound.kwargs)
