"""Starting the command, or a script, as a process."""

import os
import subprocess
import sys
from pathlib import Path

BIN = Path(sys.executable).parent


def start(*arguments, ranks=1, program="fsi-nsch", **options):
    launcher = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
    environment = os.environ | {"PATH": f"{BIN}:{os.environ['PATH']}"} | options.pop("env", {})
    # With more ranks than free cores, those that wait must not spin.
    environment["MPIR_CVAR_CH4_PROGRESS_THROTTLE"] = "1"
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    words = [*launcher, program, *map(str, arguments)]
    return subprocess.Popen(words, text=True, env=environment, **pipes | options)


def finish(process):
    try:
        output = process.communicate(timeout=600)
    finally:
        process.kill()
    return subprocess.CompletedProcess(process.args, process.returncode, *output)


def command(*arguments, **options):
    return finish(start(*arguments, **options))
