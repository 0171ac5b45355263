"""Pictures of runs, saved as files. They need neither a display nor DOLFINx."""

import os
import subprocess
import sys
import warnings
from collections.abc import Mapping
from pathlib import Path

from fsi_nsch.io.result import Result
from fsi_nsch.mpi_launcher import serial_environment
from fsi_nsch.plot.history_figure import draw_histories

__all__ = ["cutaway", "histories"]


def histories(results: Mapping[str, Result], path: str | os.PathLike[str]) -> None:
    """Plot the apparent contact angle θ_a and the meniscus's length L_arc against time.

    A dot marks each run's onset of instability. The angle is in degrees. Time and length are in SI
    units if all the runs were given in physical units, and otherwise dimensionless.

    Parameters
    ----------
    results : mapping of str to Result
        The runs, each under its label for the legend. One that has no row in its `series.csv`
        yet is left out.
    path : str or path-like
        The PNG file to write, in a folder that exists. An earlier file is replaced.

    Raises
    ------
    CaseError
        If no run has a row to draw.
    """
    draw_histories(results).savefig(path, dpi=150)


def cutaway(results: Mapping[str, Result], path: str | os.PathLike[str]) -> None:
    """Draw the last snapshot of each run in 3D, as a tube or channel that is cut open.

    Parameters
    ----------
    results : mapping of str to Result
        The runs, each under its caption. They are drawn one below another.
    path : str or path-like
        The PNG file to write, in a folder that exists. An earlier file is replaced.

    Raises
    ------
    RuntimeError
        If a run has no snapshot, or the file cannot be written.

    Warns
    -----
    UserWarning
        If neither EGL nor another OpenGL library is installed. Nothing is saved then.
    """
    # VTK ends its process if it finds no OpenGL, so it gets a process of its own.
    runs = [item for label, result in results.items() for item in (label, str(result.folder))]
    command = [sys.executable, "-m", "fsi_nsch.plot.cutaway_renderer", str(Path(path)), *runs]
    done = subprocess.run(
        command, env=serial_environment(), capture_output=True, text=True, check=False
    )
    if done.returncode > 0:
        raise RuntimeError(f"could not draw {path}:\n{done.stderr}")
    if done.returncode < 0:
        warnings.warn(
            f"could not draw {path}: PyVista found no way to render. Install EGL and Mesa "
            "(Debian and Ubuntu: apt-get install libegl1 libgl1 libgl1-mesa-dri).",
            stacklevel=2,
        )
