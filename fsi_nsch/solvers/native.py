"""Compiling the solvers' own C files, through the cache of forms."""

import ctypes
import hashlib
from functools import partial
from pathlib import Path

from fsi_nsch.fem.cache import Recipe, fetch
from fsi_nsch.fem.library import build_library, load_library


def native_library(stem: str, name: str, single_precision: bool, **defines: int) -> ctypes.CDLL:
    """The library of `stem`.c in this folder, with these macros. Messages call it `name`.

    Raises `RunError` if it can be neither loaded nor compiled.
    """
    lines = [f"typedef {'float' if single_precision else 'double'} real;"]
    lines += [f"#define {macro} {value}" for macro, value in defines.items()]
    lines += [Path(__file__).with_name(file).read_text() for file in ("common.h", f"{stem}.c")]
    code = "\n".join(lines)
    key = f"{stem}-{hashlib.sha256(code.encode()).hexdigest()[:16]}"
    return fetch(Recipe(name, key, load_library, partial(build_library, code, stem, name)))
