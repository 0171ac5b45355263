"""The software that produced a result."""

import platform
from importlib.metadata import version

import basix
import dolfinx
import ufl
from petsc4py import PETSc


def versions() -> dict[str, str]:
    return {
        "fsi_nsch": version("fsi-nsch"),
        "python": platform.python_version(),
        "dolfinx": dolfinx.__version__,
        "ufl": ufl.__version__,
        "basix": basix.__version__,
        "petsc": ".".join(map(str, PETSc.Sys.getVersion())),
    }
