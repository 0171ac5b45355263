"""Reading a case, and saying what is wrong with a bad one."""

import copy
import difflib
import json
import os
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from fsi_nsch.case import Case
from fsi_nsch.errors import CaseError

CaseSource = Case | Mapping[str, Any] | str | os.PathLike[str]


def load_case(source: CaseSource, overrides: Mapping[str, Any] | None = None) -> Case:
    """Check a case given as a TOML file, a mapping of tables or a `Case`.

    `overrides` replaces single keys, as in `{"flow.capillary": 0.02}`. Raises `CaseError`.
    """
    tables = read_tables(source)
    for key, value in (overrides or {}).items():
        table, dot, name = key.partition(".")
        if not dot:
            tables[key] = value
        elif isinstance(tables.setdefault(table, {}), dict):
            tables[table][name] = value
    try:
        return Case.model_validate(tables)
    except ValidationError as error:
        # A misspelt key is often the reason that another one is missing, so it goes first.
        problems = sorted(error.errors(), key=lambda e: e["type"] != "extra_forbidden")
        raise CaseError("\n".join(map(_explain, problems))) from None


def read_tables(source: CaseSource) -> dict[str, Any]:
    """A copy of the keys that a case gives, unchecked and without defaults."""
    if isinstance(source, Case):
        return source.model_dump(mode="json", exclude_unset=True)
    if isinstance(source, Mapping):
        return copy.deepcopy(dict(source))
    return _read(Path(source))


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


def _read(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise CaseError(f"cannot read the case file {path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise CaseError(f"the case file {path} is not UTF-8 text; save it as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise CaseError(f"the case file {path} is not valid TOML: {error}") from None


@cache
def _schemas() -> dict[str, dict[str, Any]]:
    """The JSON schema of every table and every dotted key."""
    whole = Case.model_json_schema()
    found: dict[str, dict[str, Any]] = {}
    for name, schema in whole["properties"].items():
        schema = schema.get("anyOf", [schema])[0]
        if "$ref" in schema:
            schema = whole["$defs"][schema["$ref"].rpartition("/")[2]]
            found |= {f"{name}.{key}": inner for key, inner in schema["properties"].items()}
        found[name] = schema
    return found


_BOUNDS = {
    "exclusiveMinimum": "greater than",
    "minimum": "at least",
    "exclusiveMaximum": "less than",
    "maximum": "at most",
}
_KINDS = {"number": "a finite number", "integer": "a whole number", "boolean": "true or false"}


def _allowed(schema: Mapping[str, Any]) -> str:
    schema = schema.get("anyOf", [schema])[0]
    if "const" in schema:
        return f"{schema['const']}, the only one that this version of fsi-nsch reads"
    if "enum" in schema:
        return " or ".join(map(json.dumps, schema["enum"]))
    if schema["type"] == "object":
        return "a table with the keys " + ", ".join(schema["properties"])
    if schema["type"] == "array":
        return f"a list, each item {_allowed(schema['items'])}"
    bounds = " and ".join(
        f"{words} {schema[key]:g}" for key, words in _BOUNDS.items() if key in schema
    )
    return _KINDS[schema["type"]] + (f", {bounds}" if bounds else "")


def _nearest(key: str) -> str:
    """The known key most like `key`, which may stand in the wrong table."""

    def likeness(known: str) -> float:
        pairs = [(key, known), (key.rpartition(".")[2], known.rpartition(".")[2])]
        return sum(difflib.SequenceMatcher(None, a.lower(), b).ratio() for a, b in pairs)

    return max(_schemas(), key=likeness)


def _explain(error: ErrorDetails) -> str:
    key = ".".join(part for part in error["loc"] if isinstance(part, str))
    if not key:
        return error["msg"].removeprefix("Value error, ")
    if error["type"] == "extra_forbidden":
        kind = "table" if isinstance(error["input"], dict) else "key"
        return f"{key} is not a known {kind}; did you mean {_nearest(key)}?"
    allowed = _allowed(_schemas()[key])
    if error["type"] == "missing":
        return f"{key} is missing; it must be {allowed}"
    value = error["input"]
    shown = json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else value
    return f"{key} = {shown} is not allowed; it must be {allowed}"
