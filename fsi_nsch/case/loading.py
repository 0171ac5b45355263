"""Loading a case from a file, a mapping or the command line."""

import copy
import os
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from fsi_nsch.case import units
from fsi_nsch.case.messages import explain
from fsi_nsch.case.schema import Case
from fsi_nsch.case.spelling import clean_tables
from fsi_nsch.case.toml_file import read_file
from fsi_nsch.errors import CaseError

CaseSource = Case | Mapping[str, Any] | str | os.PathLike[str]


def load_case(source: CaseSource, overrides: Mapping[str, Any] | None = None) -> Case:
    """Check a case given as a TOML file, a mapping of tables or a `Case`.

    `overrides` replaces single keys, as in `{"flow.capillary": 0.02}`. Raises `CaseError`.
    """
    places: dict[str, str] = {}
    if isinstance(source, Case | Mapping):
        tables = read_tables(source) if isinstance(source, Case) else source
    else:
        tables, places = read_file(Path(source))
    try:
        given = clean_tables(tables)
        for key, value in (overrides or {}).items():
            places.pop(key.lower(), None)
            table, dot, name = key.lower().partition(".")
            if not dot:
                given |= clean_tables({table: value})
            elif isinstance(given.setdefault(table, {}), dict):
                given[table] |= clean_tables({name: value}, f"{table}.")
        return _checked(given)
    except CaseError as error:
        lines = [(line, places.get(line.partition(" ")[0])) for line in str(error).splitlines()]
        raise CaseError(
            "\n".join(f"{line} ({place})" if place else line for line, place in lines)
        ) from None


def _checked(given: dict[str, Any]) -> Case:
    physical = units.is_physical(given)
    tables = units.dimensionless(given) if physical else given
    try:
        case = Case.model_validate(tables)
    except ValidationError as error:
        lines = explain(error, units.PHYSICAL)
        if physical and any(e["type"] != "extra_forbidden" for e in error.errors()):
            lines.append(
                "Values that had a unit are shown in the model's: {length:.4g} m, {time:.4g} s "
                "and {stress:.4g} Pa".format(**tables["scales"])
            )
        raise CaseError("\n".join(lines)) from None
    case._with_units = given if physical else None
    return case


def read_tables(case: Case) -> dict[str, Any]:
    """A copy of the keys that a case was given, with their units and without defaults."""
    return copy.deepcopy(case._with_units) or case.model_dump(mode="json", exclude_unset=True)


def parse_values(text: str) -> tuple[str, list[Any]]:
    """The key and values of `table.key=one,two,three`."""
    key, _, values = (part.strip() for part in text.partition("="))
    items = [item.strip() for item in values.removeprefix("[").removesuffix("]").split(",")]
    if not (key and all(items)):
        raise CaseError(f"the values {text!r} must look like flow.capillary=0.01,0.02")
    return key, [_value(item) for item in items]


def parse_setting(text: str) -> tuple[str, Any]:
    """The key and value of `table.key=value`. Text needs no quotes."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals and value):
        raise CaseError(f"the setting {text!r} must look like flow.capillary=0.02")
    return key, _value(value)


def _value(text: str) -> Any:
    with suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(f"value = {text}")["value"]
    with suppress(ValueError):
        return float(text)
    return text


def adjusted(case: Case, keys: Mapping[str, Any]) -> Case:
    """The case with some keys replaced by dimensionless values, whatever its own units."""
    return load_case(case.model_dump(mode="json", exclude_unset=True), keys)
