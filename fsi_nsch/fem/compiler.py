"""Compiling forms to native kernels, with a cache that processes can share.

A kernel is built in a draft folder of its own, which is then renamed. So the cache holds only whole
kernels, and a compiler that outlives its killed run writes where nobody reads.
"""

import ctypes
import fcntl
import hashlib
import logging
import os
import shutil
import sys
import sysconfig
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import dolfinx
import ffcx
import ufl
from cffi import FFI, VerificationError
from dolfinx import fem

from fsi_nsch.errors import RunError
from fsi_nsch.fem import toolchain

log = logging.getLogger(__name__)

_ROOM = 8 << 20
"""More bytes than the compiler writes for one kernel."""


@dataclass(frozen=True)
class _Recipe[T]:
    """`make` loads a kernel from a folder with all these `parts`, or builds it in an empty one."""

    name: str
    key: str
    parts: tuple[str, ...]
    make: Callable[[Path, list[str]], T]


def compile_form(form: ufl.Form, name: str) -> fem.Form:
    """Compile `form` for DOLFINx, or load it. A process that finds another one at it waits.

    Raises `RunError` if there is no working C compiler, or no place for its output.
    """
    parts = ("*.c", "*.c.cached", "*.so")
    return _compile(_Recipe(name, form.signature()[:24], parts, partial(_jit, form)))


def compile_lanes(form: ufl.Form, name: str) -> ctypes.CDLL:
    """The same for the code of `simd.source`."""
    key = f"{form.signature()[:24]}-{_generator_key()}"
    return _compile(_Recipe(name, key, ("*.so",), partial(_library, form)))


def _compile[T](recipe: _Recipe[T]) -> T:
    flags, cpu = toolchain.target()
    entry = Path(_build_key(flags, cpu), recipe.key)
    caches = _caches()
    for root in caches:
        if (compiled := _load(recipe, root / entry, flags)) is not None:
            return compiled
    refusal = ""
    for root in caches:
        try:
            return _fetch(recipe, root / entry, flags)
        except (OSError, ImportError) as error:
            refusal = f"the form cache {root} cannot be used ({_reason(error)})"
    try:
        return _fetch(recipe, Path(_stand_in(refusal).name) / entry, flags)
    except (OSError, ImportError) as error:
        raise RunError(
            f"{refusal}, nor can a temporary folder ({_reason(error)}); "
            "set FSI_NSCH_CACHE to a writable folder with free space"
        ) from error


def _caches() -> list[Path]:
    """Kernels are looked for in all of these, and stored in the first that takes them."""
    chosen = os.environ.get("FSI_NSCH_CACHE")
    own = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "fsi-nsch")
    return [Path(root).absolute() for root in (chosen, own) if root]


@cache
def _stand_in(refusal: str) -> tempfile.TemporaryDirectory[str]:
    """A cache that lasts as long as this process."""
    log.warning("%s, so each run compiles anew; set FSI_NSCH_CACHE to another folder", refusal)
    return tempfile.TemporaryDirectory(prefix="fsi-nsch-")


def _reason(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)


def _build_key(flags: list[str], cpu: str) -> str:
    """Stands for everything but the form that a kernel depends on."""
    python = [sys.version, *sysconfig.get_config_vars("CFLAGS", "SOABI")]
    fenics = [dolfinx.__version__, ffcx.__version__, sorted(ffcx.get_options().items())]
    return hashlib.sha256(repr([flags, cpu, python, fenics]).encode()).hexdigest()[:16]


def _jit(form: ufl.Form, folder: Path, flags: list[str]) -> fem.Form:
    options = {"cache_dir": folder, "cffi_extra_compile_args": flags, "cffi_debug": False}
    handlers = logging.root.handlers
    try:
        return fem.form(form, jit_options=options)
    finally:  # FFCx takes these away, and gives them back only if it succeeds.
        logging.root.handlers = handlers


@cache
def _generator_key() -> str:
    return hashlib.sha256(Path(__file__).with_name("simd.py").read_bytes()).hexdigest()[:8]


def _library(form: ufl.Form, folder: Path, flags: list[str]) -> ctypes.CDLL:
    if not any(folder.glob("*.so")):
        from fsi_nsch.fem.simd import source

        builder = FFI()
        builder.set_source("lanes", source(form), extra_compile_args=flags, libraries=["m"])
        builder.compile(str(folder))
    return ctypes.CDLL(str(next(folder.glob("*.so"))))


def _load[T](recipe: _Recipe[T], folder: Path, flags: list[str]) -> T | None:
    """The kernel in `folder`, unless it is absent or damaged, as by a purge of old files."""
    with suppress(OSError, ImportError):
        if all(any(folder.glob(part)) for part in recipe.parts):
            return recipe.make(folder, flags)
    return None


def _fetch[T](recipe: _Recipe[T], folder: Path, flags: list[str]) -> T:
    """Build the kernel of `folder`, unless another process does so first."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with _turn(folder):
        if (compiled := _load(recipe, folder, flags)) is not None:
            return compiled
        toolchain.require()
        draft = folder.with_suffix(f".{uuid.uuid4().hex}.draft")
        draft.mkdir()
        try:
            compiled = _build(recipe, draft, flags)
            shutil.rmtree(folder, ignore_errors=True)
            with suppress(OSError):  # Without locks, another process may have been faster.
                draft.rename(folder)
            return compiled
        finally:
            shutil.rmtree(draft, ignore_errors=True)


@contextmanager
def _turn(folder: Path) -> Iterator[None]:
    """Wait until nobody else builds `folder`, and clear away the drafts of killed runs."""
    with folder.with_suffix(".lock").open("w") as lock:
        with suppress(OSError):  # Some cluster file systems have no locks.
            fcntl.flock(lock, fcntl.LOCK_EX)
            for draft in folder.parent.glob(f"{folder.name}.*.draft"):
                shutil.rmtree(draft, ignore_errors=True)
        yield


def _build[T](recipe: _Recipe[T], draft: Path, flags: list[str]) -> T:
    _require_room(draft)
    log.info("Compiling the %s (once; later runs reuse it)", recipe.name)
    try:
        compiled = recipe.make(draft, flags)
    except VerificationError as error:
        _require_room(draft)
        raise toolchain.failure(error, recipe.name) from error
    for path in draft.iterdir():
        if path.suffix == ".o":
            path.unlink()
        elif path.suffix == ".so":  # Loading one that a power cut left short would crash.
            with path.open("rb") as library:
                os.fsync(library.fileno())
    return compiled


def _require_room(folder: Path) -> None:
    """Raise `OSError` for a full disk or quota, which the compiler would report only as text."""
    with tempfile.TemporaryFile(dir=folder) as probe:
        probe.write(bytes(_ROOM))
