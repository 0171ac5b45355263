"""What a user reads when something is not installed. `.ci/wheel` tries the wheel itself."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

PROJECT = Path(__file__).parents[2]
DEMOS = sorted(PROJECT.glob("demos/[!_]*.py"))
OLD = "import sys; sys.version_info = (3, 11, 7); sys.version = '3.11.7 (main)'\n"
BARE = [sys.executable, "-E", "-S"]
"""A Python that sees no installed package."""


def complaint(command, cwd=PROJECT, **env):
    """The one line with which `command` fails."""
    done = subprocess.run(
        command, cwd=cwd, env=os.environ | env, capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 1, done.stderr
    assert len(done.stderr.splitlines()) == 1, done.stderr
    return done.stderr


@pytest.mark.parametrize("demo", DEMOS, ids=lambda path: path.stem)
def test_a_demo_without_the_dependencies_says_what_to_do(demo):
    # A failure here means that the demo does not begin with `import _environment`.
    assert "lacks numpy; in the checkout, start with ./run" in complaint([*BARE, demo])


@pytest.mark.parametrize(("module", "folder"), [("fsi_nsch", "."), ("imbibition", "demos")])
def test_an_old_python_is_named(module, folder):
    line = complaint([*BARE, "-c", f"{OLD}import {module}"], PROJECT / folder)
    assert "needs Python 3.12 or later, and this is 3.11.7" in line


def test_a_missing_dolfinx_is_named():
    code = "import sys; sys.modules['dolfinx'] = None; import fsi_nsch"
    assert "lacks DOLFINx; install version 0.11" in complaint([sys.executable, "-c", code])


def test_the_command_names_a_missing_compiler(tmp_path, case_file):
    command = [Path(sys.executable).with_name("fsi-nsch"), "run", case_file, "--out", "out"]
    env = {"CC": "no-such-cc", "XDG_CACHE_HOME": str(tmp_path), "FSI_NSCH_CACHE": ""}
    assert "apt-get install gcc" in complaint([*command, "--quiet"], tmp_path, **env)


@pytest.mark.parametrize(
    ("flaw", "cc", "advice"),
    [
        (OLD, "cc", "Python 3.12 or later"),
        ("import sysconfig; sysconfig.get_path = lambda name: '/absent'", "cc", r"python3.\d+-dev"),
        ("", "no-such-cc", "apt-get install gcc"),
    ],
    ids=["python", "headers", "compiler"],
)
def test_run_names_what_is_missing_before_it_installs(flaw, cc, advice, tmp_path):
    for name in ("run", "pyproject.toml", "constraints.txt"):
        shutil.copy(PROJECT / name, tmp_path)
    (tmp_path / "sitecustomize.py").write_text(flaw)
    env = {"PYTHON": sys.executable, "PYTHONPATH": str(tmp_path), "CC": cc}
    assert re.search(advice, complaint(["./run", "true"], tmp_path, **env))
    assert not (tmp_path / ".venv").exists()


def test_the_requirements_can_leave_out_dolfinx_and_nothing_else():
    def listed(*options):
        command = [sys.executable, PROJECT / "tools/requirements.py", *options]
        return set(subprocess.check_output(command, text=True).splitlines())

    (left_out,) = listed() - listed("--without-dolfinx")
    assert left_out.startswith("dolfinx-solver-real==")


def test_the_citation_has_the_version_of_the_package():
    version = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]["version"]
    assert f"version: {version}" in (PROJECT / "CITATION.cff").read_text().splitlines()
