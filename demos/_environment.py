"""Each demo imports this first, so that a Python that cannot run it says what to install."""

import sys
from pathlib import Path

# Where the package is not installed, the checkout's copy does its own checks.
sys.path.append(str(Path(__file__).resolve().parents[1]))

import fsi_nsch  # noqa: F401
