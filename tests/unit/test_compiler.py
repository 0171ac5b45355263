import errno
import logging
import os
import shutil
import signal
import subprocess
import sys
import sysconfig
import tempfile
from contextlib import suppress
from pathlib import Path

from mpi4py import MPI  # noqa: F401 (must be loaded before DOLFINx)

import pytest

from fsi_nsch import RunError
from fsi_nsch.fem import compiler, toolchain
from fsi_nsch.fem.patch import Patch
from fsi_nsch.splines import SplineSpace
from fsi_nsch.splines.slab import Slab

CC = sysconfig.get_config_var("CC")


def area():
    patch = Patch(Slab(SplineSpace.uniform(2, [2, 3])))
    return patch.assemble_scalar(compiler.compile_form(1 * patch.measures({}, 2)[0], "area"))


def start_area(before="", **env):
    """`area` in another process, which leads a group of its own."""
    code = f"import os, test_compiler\n{before}\nprint(round(test_compiler.area(), 9))"
    return subprocess.Popen(
        [sys.executable, "-c", code],
        cwd=Path(__file__).parent,
        env=os.environ | env,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    for name in ("FSI_NSCH_CACHE", "FSI_NSCH_MARCH", "CC"):
        monkeypatch.delenv(name, raising=False)
    compiler._stand_in.cache_clear()
    return tmp_path / "cache" / "fsi-nsch"


@pytest.fixture
def compiles(caplog):
    """Finds the area, and tells whether that took a compilation."""
    caplog.set_level(logging.INFO, "fsi_nsch")

    def attempt():
        caplog.clear()
        assert area() == pytest.approx(6)
        return "Compiling the area" in caplog.text

    return attempt


@pytest.fixture
def fake_compiler(tmp_path):
    def write(body):
        path = tmp_path / "fake-cc"
        path.write_text(f"#!/bin/sh\n{body}\n")
        path.chmod(0o755)
        return str(path)

    return write


def test_a_form_is_compiled_once_and_again_if_its_files_are_damaged(cache, compiles):
    assert [compiles(), compiles()] == [True, False]
    for part in ("*.c.cached", "*.c", "*.so"):
        next(cache.glob(f"*/*/{part}")).unlink()
        assert [compiles(), compiles()] == [True, False]


def test_processes_that_want_one_form_compile_it_once(tmp_path, fake_compiler):
    calls = tmp_path / "calls"
    counting = fake_compiler(f'echo "$*" >>{calls}; exec {CC} "$@"')
    runs = [start_area(CC=counting) for _ in range(2)]
    assert [run.communicate(timeout=120)[0] for run in runs] == ["6.0\n", "6.0\n"]
    assert calls.read_text().count(" -c ") == 1


@pytest.mark.parametrize("stage", ["-c", "-shared"])
def test_a_killed_run_and_its_surviving_compiler_harm_no_later_run(
    stage, tmp_path, cache, compiles, fake_compiler
):
    # At this stage the compiler kills its caller. Let go later, it spoils its own output.
    gate = tmp_path / "gate"
    os.mkfifo(gate)
    killer = fake_compiler(
        f'case " $* " in *" {stage} "*) ;; *) exec {CC} "$@" ;; esac\n'
        f'kill -KILL $PPID; read go <{gate}; while [ "$1" != -o ]; do shift; done; echo junk >"$2"'
    )
    run = start_area(CC=killer)
    try:
        assert run.wait(timeout=120) == -signal.SIGKILL
        assert compiles()
        gate.write_text("go\n")
        run.communicate(timeout=120)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(run.pid, signal.SIGKILL)
    assert not compiles()
    assert not list(cache.glob("*/*.draft"))


@pytest.mark.parametrize("call", ["ffcx.compiler.compile_ufl_objects", "pathlib.Path.rename"])
def test_a_kill_before_or_after_the_compiler_harms_no_later_run(call, cache, compiles):
    run = start_area(f"import ffcx.compiler, pathlib\n{call} = lambda *a, **k: os.kill(0, 9)")
    run.communicate(timeout=120)
    assert run.returncode == -signal.SIGKILL
    assert list(cache.glob("*/*.draft"))
    assert [compiles(), compiles()] == [True, False]
    assert not list(cache.glob("*/*.draft"))


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("kill -TERM $$", "SIGTERM stopped the C compiler at the area"),
        (
            f'exec {sys.executable} -c "from signal import *; signal(2, SIG_DFL); raise_signal(2)"',
            "SIGINT stopped the C compiler at the area",
        ),
        ("exit 1", "the C compiler failed on the area"),
    ],
    ids=["SIGTERM", "SIGINT", "error"],
)
def test_a_compiler_that_does_not_finish_is_explained(
    body, message, cache, monkeypatch, fake_compiler
):
    monkeypatch.setenv("CC", fake_compiler(body))
    handlers = list(logging.root.handlers)
    with pytest.raises(RunError, match=message):
        area()
    assert logging.root.handlers == handlers
    assert [path.suffix for path in cache.glob("*/*")] == [".lock"]


def test_a_compiler_is_needed_only_for_new_forms(cache, compiles, monkeypatch):
    assert compiles()
    monkeypatch.setenv("CC", "no-such-cc -pthread")
    assert not compiles()
    shutil.rmtree(cache)
    with pytest.raises(RunError, match=r"no-such-cc was not found.*apt-get install gcc"):
        area()


def test_missing_python_headers_are_named(tmp_path, monkeypatch):
    monkeypatch.setattr(sysconfig, "get_path", lambda name: str(tmp_path))
    with pytest.raises(RunError, match=r"headers were not found.*python3\.\d+-dev"):
        area()


def test_a_chosen_cache_comes_first_and_the_users_own_takes_over(
    tmp_path, cache, compiles, monkeypatch
):
    chosen = tmp_path / "chosen"
    monkeypatch.setenv("FSI_NSCH_CACHE", str(chosen))
    assert [compiles(), compiles(), cache.exists()] == [True, False, False]
    shutil.rmtree(chosen)
    chosen.touch()  # Not even root can write below a file.
    assert [compiles(), compiles(), cache.exists()] == [True, False, True]


def test_an_unwritable_cache_gives_way_to_a_temporary_one(cache, compiles, caplog):
    cache.parent.touch()
    assert compiles()
    assert f"the form cache {cache} cannot be used" in caplog.text
    assert not compiles()


def test_no_room_anywhere_is_explained(monkeypatch):
    def full(**options):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(tempfile, "TemporaryFile", full)
    with pytest.raises(RunError, match=r"No space left on device.*set FSI_NSCH_CACHE"):
        area()


def test_a_file_system_without_locks_serves(compiles, monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(compiler.fcntl, "flock", refuse)
    assert [compiles(), compiles()] == [True, False]


def test_portable_kernels_serve_only_the_cpus_that_can_run_them(compiles, monkeypatch):
    needed = toolchain.LEVELS["x86-64-v3"]
    if not needed <= toolchain.cpu_features():
        pytest.skip("this CPU cannot run x86-64-v3")
    monkeypatch.setenv("FSI_NSCH_MARCH", "x86-64-v3")
    assert compiles()
    assert "-march=x86-64-v3" in toolchain.target()[0]
    monkeypatch.setattr(toolchain, "cpu_features", lambda: needed | {"another"})
    assert not compiles()
    monkeypatch.setattr(toolchain, "cpu_features", lambda: needed - {"avx2"})
    assert compiles()
    assert "-march=native" in toolchain.target()[0]


def test_an_unknown_cpu_level_is_refused(monkeypatch):
    monkeypatch.setenv("FSI_NSCH_MARCH", "pentium")
    with pytest.raises(RunError, match="choose from native, x86-64-v2"):
        area()
