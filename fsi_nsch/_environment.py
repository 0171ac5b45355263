"""Importing this ends the program with one line, unless this Python can run the package.

Old versions of Python must be able to read it.
"""

import sys

if sys.version_info < (3, 12):  # noqa: UP036
    sys.exit(
        "error: fsi-nsch needs Python 3.12 or later, and this is "
        + sys.version.split()[0]
        + "; install a newer one, and start with ./run"
    )

from importlib.util import find_spec

for _module in ("numpy", "scipy", "matplotlib", "pydantic", "cyclopts", "fsi_nsch.forms"):
    if find_spec(_module) is None:
        sys.exit(
            "error: this Python lacks "
            + _module
            + "; in the checkout, start with ./run, or do pip install -e ."
        )

if find_spec("dolfinx") is None or find_spec("mpi4py") is None:
    sys.exit(
        "error: this Python lacks DOLFINx; install version 0.11 (conda: fenics-dolfinx; "
        "pip on Linux x86-64: dolfinx-solver-real)"
    )
