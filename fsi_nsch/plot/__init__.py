"""Pictures of finished runs, saved as files. None needs a display."""

import os
import subprocess
import sys
import warnings
from collections.abc import Mapping
from pathlib import Path

from fsi_nsch.io.result import Result
from fsi_nsch.plot.history_figure import draw_histories

__all__ = ["cutaway", "histories"]


def histories(results: Mapping[str, Result], path: str | os.PathLike[str]) -> None:
    """Plot θ_a and L_arc against time for each labelled run. A dot marks its onset.

    The axes are in SI units if all the runs were given in physical units.
    """
    draw_histories(results).savefig(path, dpi=150)


def cutaway(results: Mapping[str, Result], path: str | os.PathLike[str]) -> None:
    """Draw the last state of each labelled run as a tube or channel that is cut open.

    Where no OpenGL library is installed, this warns and saves nothing.
    """
    # VTK ends its process if it finds no OpenGL, so it gets a process of its own.
    runs = [item for label, result in results.items() for item in (label, str(result.folder))]
    command = [sys.executable, "-m", "fsi_nsch.plot.cutaway_renderer", str(Path(path)), *runs]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode > 0:
        raise RuntimeError(f"could not draw {path}:\n{done.stderr}")
    if done.returncode < 0:
        warnings.warn(
            f"could not draw {path}: PyVista found no way to render. Install EGL and Mesa "
            "(Debian and Ubuntu: apt-get install libegl1 libgl1 libgl1-mesa-dri).",
            stacklevel=2,
        )
