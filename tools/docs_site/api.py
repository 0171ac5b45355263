"""The API reference: a page for each public module, with exactly the names in its `__all__`."""

import inspect
from importlib import import_module

MODULES = ("fsi_nsch", "fsi_nsch.forms", "fsi_nsch.plot", "fsi_nsch.splines")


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


def page(module: str) -> str:
    """The module's page, in reStructuredText."""
    parts = [f"{module}\n{'=' * len(module)}", f".. automodule:: {module}"]
    for full_name, value in public_names(module).items():
        parent, _, name = full_name.rpartition(".")
        parts.append(f".. currentmodule:: {parent}")
        if inspect.ismodule(value):
            parts += [f"{name}\n{'-' * len(name)}", f".. automodule:: {full_name}"]
        elif inspect.isclass(value):
            kind = "exception" if issubclass(value, BaseException) else "class"
            parts.append(f".. auto{kind}:: {name}\n   :members:\n   :exclude-members: model_config")
        else:
            parts.append(f".. auto{'function' if callable(value) else 'data'}:: {name}")
    return "\n\n".join(parts) + "\n"
