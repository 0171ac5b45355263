"""The C compiler: whether it is there, which CPU it builds for, and why it failed."""

import os
import platform
import re
import shlex
import shutil
import signal
import sys
import sysconfig
from pathlib import Path

from fsi_nsch.errors import RunError

_OPTIMISE = ["-O3", "-g0", "-ffast-math", "-fno-finite-math-only"]

# What the levels of the x86-64 ABI need, by the names in /proc/cpuinfo.
_V2 = {"cx16", "lahf_lm", "popcnt", "pni", "sse4_1", "sse4_2", "ssse3"}
_V3 = _V2 | {"abm", "avx", "avx2", "bmi1", "bmi2", "f16c", "fma", "movbe", "xsave"}
_V4 = _V3 | {"avx512bw", "avx512cd", "avx512dq", "avx512f", "avx512vl"}
LEVELS = {"x86-64-v2": _V2, "x86-64-v3": _V3, "x86-64-v4": _V4}


def cpu_features() -> set[str]:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    line = next((line for line in lines if line.startswith(("flags", "Features"))), "")
    return set(line.partition(":")[2].split())


def target() -> tuple[list[str], str]:
    """The compiler's flags, and a text that is the same for CPUs that can share the result.

    `FSI_NSCH_MARCH` may name a portable level. A CPU that lacks it gets a native build.
    """
    level, features = os.environ.get("FSI_NSCH_MARCH") or "native", cpu_features()
    if level != "native" and level not in LEVELS:
        raise RunError(f"FSI_NSCH_MARCH is {level!r}; choose from native, {', '.join(LEVELS)}")
    if level in LEVELS and LEVELS[level] <= features:
        return [*_OPTIMISE, f"-march={level}"], level
    return [*_OPTIMISE, "-march=native"], " ".join([platform.machine(), *sorted(features)])


def require() -> None:
    """Say what to install, if a C extension cannot be built."""
    command = shlex.split(os.environ.get("CC", "").strip() or sysconfig.get_config_var("CC"))[0]
    if shutil.which(command) is None:
        raise RunError(
            f"the C compiler {command} was not found; install it (Debian and Ubuntu: "
            "apt-get install gcc libc6-dev), or set CC to another"
        )
    if not Path(sysconfig.get_path("include"), "Python.h").exists():
        raise RunError(
            "Python's C headers were not found; install them (Debian and Ubuntu: "
            f"apt-get install python3.{sys.version_info.minor}-dev)"
        )


def failure(error: Exception, name: str) -> RunError:
    """The error to show for a compiler that did not finish."""
    # CFFI keeps only the text of the cause, and its wording depends on the version of setuptools.
    killed = re.search(r"(?:exit code -|exit status -|died with <Signals\.\w+: )(\d+)", str(error))
    if killed:
        cause = signal.Signals(int(killed[1])).name
        return RunError(f"{cause} stopped the C compiler at the {name}; the next run compiles it")
    return RunError(
        f"the C compiler failed on the {name}; see its message above. It needs the C library's "
        "headers (Debian and Ubuntu: apt-get install libc6-dev), and room in TMPDIR"
    )
