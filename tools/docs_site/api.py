"""The API reference: a page for each public module, with exactly the names in its `__all__`."""

import inspect
from fnmatch import fnmatch
from importlib import import_module

MODULES = ("fsi_nsch", "fsi_nsch.forms", "fsi_nsch.plot", "fsi_nsch.splines")

PUBLIC_MEMBERS = {
    "Case": ["filled"],
    "Flux": [],
    "Physics": ["with*"],
    "SplineSpace": ["lagrange_extraction"],
}
"""Name patterns, for classes that also have members for the solver's own use. Other classes show
each member that has a docstring."""

NOT_CONSTRUCTED = {"Case", "Output", "Physics", "Result", "State"}
"""Users get these from functions, so their constructors are not public."""


def public_names(module: str) -> dict[str, object]:
    """The module's public objects by their full names. A listed submodule adds its own."""
    found = import_module(module)
    defined_here = (
        name
        for name, value in vars(found).items()
        if not name.startswith("_") and getattr(value, "__module__", None) == module
    )
    names: dict[str, object] = {}
    for name in getattr(found, "__all__", defined_here):
        value = names[f"{module}.{name}"] = getattr(found, name)
        if inspect.ismodule(value):
            names |= public_names(value.__name__)
    return names


def public_members(cls: type) -> list[str]:
    patterns = PUBLIC_MEMBERS.get(cls.__name__, ["[!_]*"])
    return [name for name in vars(cls) if any(fnmatch(name, pattern) for pattern in patterns)]


def _class_directive(name: str, cls: type) -> str:
    if issubclass(cls, BaseException):
        return f".. autoexception:: {name}"
    lines = [f".. autoclass:: {name}{'()' if name in NOT_CONSTRUCTED else ''}"]
    if name not in PUBLIC_MEMBERS:
        lines.append(":members:")
    elif members := public_members(cls):
        lines.append(f":members: {', '.join(members)}")
    if cls.__base__ is not None and cls.__base__.__name__ in NOT_CONSTRUCTED:
        lines.append(":show-inheritance:")
    return "\n   ".join(lines)


def page(module: str) -> str:
    """The module's page, in reStructuredText."""
    parts = [f"{module}\n{'=' * len(module)}", f".. automodule:: {module}"]
    for full_name, value in public_names(module).items():
        parent, _, name = full_name.rpartition(".")
        parts.append(f".. currentmodule:: {parent}")
        if inspect.ismodule(value):
            parts += [f"{name}\n{'-' * len(name)}", f".. automodule:: {full_name}"]
        elif inspect.isclass(value):
            parts.append(_class_directive(name, value))
        else:
            parts.append(f".. auto{'function' if callable(value) else 'data'}:: {name}")
    return "\n\n".join(parts) + "\n"
