"""A hash of a user's physics that changes when its functions, or the values they read, change.

A summary names the functions of a physics, but an edited function keeps its name. The hash covers
their bytecode, defaults and closures, and the globals that they use. Comments, docstrings and the
place of a function in its file do not count. Installed libraries count by name only.
"""

import dis
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass, replace
from hashlib import sha256
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from ufl.core.expr import Expr

from fsi_nsch.forms.physics import Physics


def fingerprint(physics: Physics) -> str:
    """The hash of everything but the parameters. It holds for one version of Python."""
    return _Hasher().hash(replace(physics, parameters={}))


class _Hasher:
    def __init__(self) -> None:
        # Each object is kept with its hash, so that no other one can get its id.
        self._known: dict[int, tuple[Any, str]] = {}

    def hash(self, value: Any) -> str:
        if value is None or isinstance(value, int | float | complex | str | bytes | Expr):
            return repr(value)
        if id(value) not in self._known:
            self._known[id(value)] = value, "cycle"
            try:
                parts = [self.hash(part) for part in self._parts(value)]
            except RecursionError:  # A very deep web of objects counts only down to here.
                parts = []
            if isinstance(value, set | frozenset):
                parts.sort()
            self._known[id(value)] = value, sha256(repr(parts).encode()).hexdigest()
        return self._known[id(value)][1]

    def _parts(self, value: Any) -> list[Any]:
        if isinstance(value, list | tuple | set | frozenset):
            return list(value)
        if isinstance(value, Mapping):
            return list(value.items())
        if isinstance(value, FunctionType):
            return _function_parts(value)
        if isinstance(value, ModuleType):
            return [value.__name__]
        if isinstance(value, type):
            if _is_library(value.__module__):
                return [value.__qualname__]
            members = vars(value).items()
            own = [(n, v) for n, v in members if n == "__call__" or not n.startswith("__")]
            return [value.__qualname__, value.__bases__, own]
        if is_dataclass(value):  # Its cached properties do not count.
            return [type(value), *(getattr(value, f.name, None) for f in fields(value))]
        if isinstance(value, property):
            return [value.fget]
        if (wrapped := getattr(value, "__wrapped__", None)) is not None:
            return [wrapped]
        with suppress(Exception):  # Any other object counts by the state that pickle would save.
            state = value.__reduce_ex__(4)
            return [list(part) if isinstance(part, Iterator) else part for part in state]
        return [type(value)]


def _function_parts(function: FunctionType) -> list[Any]:
    parts: list[Any] = [function.__defaults__, function.__kwdefaults__]
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # The variable has no value yet.
            parts.append(cell.cell_contents)
    if _is_library(function.__globals__.get("__name__", "")):
        return [function.__qualname__, *parts]
    return [*parts, *_instructions(function.__code__, function.__globals__)]


def _instructions(code: CodeType, namespace: Mapping[str, Any]) -> Iterator[Any]:
    """The operations of `code`, with the value of each global and each `module.name` it reads."""
    loaded = None
    for instruction in dis.get_instructions(code):
        operation, argument = instruction.opname, instruction.argval
        if isinstance(argument, CodeType):
            yield list(_instructions(argument, namespace))
        else:
            yield operation, argument
        if operation == "LOAD_GLOBAL":
            loaded = namespace.get(argument)
        elif operation == "LOAD_ATTR" and isinstance(loaded, ModuleType):
            loaded = None if _is_library(loaded.__name__) else vars(loaded).get(argument)
        else:
            loaded = None
        yield loaded


def _is_library(module: str) -> bool:
    package = module.partition(".")[0]
    if package in sys.stdlib_module_names or package == "fsi_nsch":
        return True
    folders = Path(getattr(sys.modules.get(module), "__file__", None) or "").parts
    return module != "__main__" and not {"site-packages", "dist-packages"}.isdisjoint(folders)
