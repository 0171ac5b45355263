"""Wall time and peak memory of whole processes on one core, with the forms compiled.

Arguments pick jobs by a part of their name.
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).parents[1]
RUN = [
    str(Path(sys.executable).with_name("fsi-nsch")),
    "run",
    str(ROOT / "demos" / "drainage.toml"),
]
RIGID = ["--set", "wall.compliance=0"]
JOBS = {
    "Rigid drainage to onset": [*RUN, *RIGID],
    "The imbibition demo": [sys.executable, str(ROOT / "demos" / "imbibition.py")],
    "The drainage demo": [sys.executable, str(ROOT / "demos" / "drainage.py")],
    "The stiffer pinch-off case": [*RUN[:-1], str(ROOT / "demos" / "pinch_off.toml")],
}


def measure(command: list[str]) -> str:
    """The cells of one row of the table."""
    with TemporaryDirectory() as out:
        start = time.perf_counter()
        quiet = subprocess.DEVNULL
        process = subprocess.Popen([*command, "--out", out], stdout=quiet, stderr=quiet)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        if status != 0:
            sys.exit(f"failed: {' '.join(command)}")
        runs = [json.loads(path.read_text()) for path in sorted(Path(out).rglob("summary.json"))]
    keys = ("unknowns", "steps", "factorisations", "residuals")
    counts = (" + ".join(f"{run[key]:,}" for run in runs) for key in keys)
    return " | ".join([f"{seconds:.1f} s", f"{usage.ru_maxrss * 1024 / 1e9:.2f} GB", *counts])


def main() -> None:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    measure([*RUN, "--set", "time.end=1e-3", "--set", "mesh.kind=adaptive"])  # compiles every form
    print("| Job | Time | Memory | Unknowns | Steps | Factorisations | Residuals |")
    print("|---" * 7 + "|")
    for name, command in JOBS.items():
        if any(part in name for part in sys.argv[1:] or [""]):
            print(f"| {name} | {measure(command)} |", flush=True)


if __name__ == "__main__":
    main()
