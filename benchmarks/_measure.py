"""Running a command as a process of its own, on chosen cores, with its time and memory."""

import csv
import json
import os
import re
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
CLI = [sys.executable, "-c", "from fsi_nsch.cli import main; main()"]
Words = Sequence[str | Path]


@dataclass(frozen=True)
class Measured:
    """What a command cost, and what it wrote. Indexing reads its outermost summary."""

    seconds: float
    gigabytes: float
    """The peak memory of its largest process."""
    summaries: list[dict[str, Any]]
    """The content of each `summary.json` that it wrote, the outermost first."""
    last: dict[str, str]
    """The last row of its series, if it is one run."""

    def __getitem__(self, key: str) -> Any:
        return self.summaries[0][key]


def settings(keys: Mapping[str, Any]) -> list[str]:
    return [word for key, value in keys.items() for word in ("--set", f"{key}={value}")]


def measure(command: Words, cores: int = 1, checkout: Path = ROOT) -> Measured:
    """Run `command --out FOLDER` on this many cores.

    Another `checkout` is put on PYTHONPATH, so its `forms` and `meshes` must be inside `fsi_nsch`.
    """
    chosen = sorted(os.sched_getaffinity(0))[:cores]
    environment = os.environ | ({} if checkout == ROOT else {"PYTHONPATH": str(checkout)})
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    with TemporaryDirectory() as folder, (Path(folder) / "log").open("w+") as log:
        start = time.perf_counter()
        process = subprocess.Popen(
            [*command, "--out", "out"],
            cwd=folder,
            env=environment,
            stdout=log,
            stderr=log,
            preexec_fn=lambda: os.sched_setaffinity(0, chosen),
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        if status != 0:
            log.seek(0)
            sys.exit(f"{' '.join(map(str, command))} failed:\n{log.read()[-2000:]}")
        paths = sorted(Path(folder).rglob("summary.json"), key=lambda p: (len(p.parts), p))
        summaries = [json.loads(path.read_text()) for path in paths]
        series = Path(folder, "out", "series.csv")
        rows = list(csv.DictReader(series.read_text().splitlines())) if series.exists() else [{}]
    return Measured(seconds, usage.ru_maxrss * 1024 / 1e9, summaries, rows[-1])


def launcher(ranks: int) -> list[str]:
    return ["mpiexec", "-n", str(ranks)] if ranks > 1 else []


def probe(case: str, steps: int, keys: Mapping[str, Any], ranks: int = 1) -> Measured:
    """The first steps of a demo's case, with the time of each part."""
    script: Words = [sys.executable, ROOT / "benchmarks" / "_probe.py", demo_case(case), str(steps)]
    return measure([*launcher(ranks), *script, json.dumps(keys)], ranks)


def demo_case(name: str) -> Path:
    return ROOT / "demos" / f"{name}.toml"


def duration(seconds: float) -> str:
    if seconds >= 7200:
        return f"{seconds / 3600:.1f} h"
    return f"{seconds / 60:.1f} min" if seconds >= 180 else f"{seconds:.3g} s"


def hardware() -> str:
    cpu = Path("/proc/cpuinfo").read_text()
    name = re.findall(r"model name\s*: (.*)", cpu)[0]
    vectors = "AVX-512" if "avx512f" in cpu else "AVX2" if "avx2" in cpu else "no AVX2"
    return f"{name}, {vectors}, {len(os.sched_getaffinity(0))} cores"


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*titles: str) -> None:
    print()
    row(*titles)
    print("|---" * len(titles) + "|")
