"""Each demo imports this first, so that a Python that cannot run it says what to install."""

import sys
from pathlib import Path

# If the package is not installed, Python finds the checkout's copy, which names what is missing.
sys.path.append(str(Path(__file__).resolve().parents[1]))

import fsi_nsch  # noqa: F401
