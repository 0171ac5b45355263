"""Whatever stops the SIMD kernels, DOLFINx assembles in their place, and one warning says so."""

import logging
import os
import sys
import sysconfig
import time

import ffcx
import pytest
import ufl
from processes import command

from fsi_nsch import RunError
from fsi_nsch.fem import kernel, simd
from fsi_nsch.fem.kernel import DolfinxKernel, Kernel, SimdKernel
from fsi_nsch.fem.patch import Patch
from fsi_nsch.splines import SplineSpace
from fsi_nsch.splines.slab import Slab

CC = os.environ.get("CC") or sysconfig.get_config_var("CC")


def assemble(assembly="simd", function=ufl.sqrt):
    """The type of the kernel that integrates √(x²) over [0, 2] x [0, 3], which must give 6."""
    patch = Patch(Slab(SplineSpace.uniform(1, [2, 3])), assembly=assembly)
    x, v = ufl.SpatialCoordinate(patch.mesh), ufl.TestFunction(patch.function_space())
    found = Kernel.of(patch, function(x[0] ** 2) * v * patch.measures({}, 2)[0], "load")
    assert found.vector().sum() == pytest.approx(6)
    return type(found)


@pytest.fixture(autouse=True)
def warnings(tmp_path, monkeypatch, caplog):
    """Returns the warnings so far. The cache is private, since it records the failures."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.delenv("FSI_NSCH_CACHE", raising=False)
    monkeypatch.setattr(kernel, "_reported", set())
    return lambda: [r.getMessage() for r in caplog.records if r.levelno >= logging.WARNING]


def use_compiler(monkeypatch, folder, on_simd):
    """A compiler that runs the shell command `on_simd` when it is given a SIMD kernel."""
    path = folder / "fake-cc"
    path.write_text(f'#!/bin/sh\ncase "$*" in *simd.c*) {on_simd} ;; esac\nexec {CC} "$@"\n')
    path.chmod(0o755)
    monkeypatch.setenv("CC", str(path))


def another_version(monkeypatch, folder):
    monkeypatch.setattr(ffcx, "__version__", "0.12.0")
    return "they need FFCx 0.11, and this is 0.12.0"


def a_moved_internal(monkeypatch, folder):
    monkeypatch.delitem(sys.modules, simd.__name__)
    monkeypatch.delattr("ffcx.codegeneration.backend.FFCXBackend")
    return "ImportError: cannot import name 'FFCXBackend'"


def a_changed_internal(monkeypatch, folder):
    monkeypatch.setattr(simd, "compute_ir", lambda analysis: None)
    return "TypeError"


def an_unknown_function(monkeypatch, folder):
    monkeypatch.delitem(simd._FUNCTIONS, "sqrt")
    return "the function sqrt is not supported"


def a_compiler_without_vectors(monkeypatch, folder):
    use_compiler(monkeypatch, folder, "exit 1")
    return "the C compiler failed on them"


@pytest.mark.parametrize(
    "trigger",
    [
        another_version,
        a_moved_internal,
        a_changed_internal,
        an_unknown_function,
        a_compiler_without_vectors,
    ],
)
def test_each_trigger_falls_back_and_says_so_once(trigger, monkeypatch, tmp_path, warnings):
    import ffcx.compiler  # noqa: F401 (DOLFINx's own route must load before an internal is removed)

    reason = trigger(monkeypatch, tmp_path)
    assert [assemble(), assemble()] == [DolfinxKernel] * 2
    (warning,) = warnings()
    assert reason in warning and "for the load" in warning and "DOLFINx assembles" in warning


def test_choosing_dolfinx_needs_no_simd_kernel_and_gives_no_warning(monkeypatch, warnings):
    monkeypatch.delattr(kernel, "compile_simd")
    assert assemble("dolfinx") is DolfinxKernel
    assert not warnings()


def test_a_failed_build_is_not_repeated_until_the_next_day(monkeypatch, tmp_path):
    broken = tmp_path / "broken"
    use_compiler(monkeypatch, tmp_path, f"[ -e {broken} ] && exit 1")
    broken.touch()
    assert assemble() is DolfinxKernel
    broken.unlink()
    assert assemble() is DolfinxKernel
    (record,) = tmp_path.rglob("unsupported.txt")
    os.utime(record, (time.time() - 25 * 3600,) * 2)
    assert assemble() is SimdKernel
    assert not record.exists()


def test_a_killed_compiler_is_no_reason_to_fall_back(monkeypatch, tmp_path, warnings):
    use_compiler(monkeypatch, tmp_path, "kill -TERM $$")
    with pytest.raises(RunError, match="SIGTERM stopped the C compiler"):
        assemble()
    assert not warnings() and not list(tmp_path.rglob("unsupported.txt"))


def test_a_form_that_dolfinx_refuses_too_raises_its_error_alone(warnings):
    with pytest.raises(RuntimeError, match="BesselI"):
        assemble(function=lambda x: ufl.bessel_I(0, x))
    assert not warnings()


@pytest.mark.slow
def test_one_rank_of_a_run_gives_the_warning(case_file, tmp_path):
    (tmp_path / "main.py").write_text(
        "import fsi_nsch.cli, fsi_nsch.fem.compiler\n"
        "fsi_nsch.fem.compiler.SIMD_FFCX = '0.1'\n"
        "raise SystemExit(fsi_nsch.cli.main())\n"
    )
    arguments = ["run", case_file, "--out", tmp_path / "out", "--set", "time.end=0.02", "--quiet"]
    done = command(tmp_path / "main.py", *arguments, program="python", ranks=2)
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("warning: the SIMD kernels cannot be used") == 1
