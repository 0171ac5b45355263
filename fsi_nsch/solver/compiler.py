"""Compiling forms to native kernels, with a cache that processes can share."""

import fcntl
import hashlib
import logging
import os
import platform
import shutil
import sys
from functools import cache
from pathlib import Path

import dolfinx
import ufl
from dolfinx import fem

log = logging.getLogger(__name__)

_FLAGS = ["-O3", "-g0", "-march=native", "-ffast-math", "-fno-finite-math-only"]


@cache
def _cache_root() -> Path:
    """A folder for this kind of CPU, since the kernels use all its instructions."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    features = next((line for line in lines if line.startswith(("flags", "Features"))), "")
    build = [platform.machine(), features, sys.version, dolfinx.__version__, *_FLAGS]
    key = hashlib.sha256(" ".join(build).encode()).hexdigest()[:16]
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "fsi-nsch" / key


def compile_form(form: ufl.Form, name: str) -> fem.Form:
    """Compile `form`, or load it. A process that finds another one compiling it waits."""
    folder = _cache_root() / form.signature()[:24]
    folder.parent.mkdir(parents=True, exist_ok=True)
    with folder.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not any(folder.glob("*.c.cached")):
            log.info("Compiling the %s (once; later runs reuse it)", name)
            # FFCx would wait on the remains of a compilation that was killed.
            shutil.rmtree(folder, ignore_errors=True)
        return fem.form(form, jit_options={"cache_dir": folder, "cffi_extra_compile_args": _FLAGS})
