"""One value with a unit, through Pint."""

import re
import unicodedata
from functools import cache
from math import isfinite
from typing import Any

from fsi_nsch.case.messages import shown
from fsi_nsch.case.spelling import NUMBER
from fsi_nsch.errors import CaseError

_QUANTITY = re.compile(rf"({NUMBER})\s*([^\W\d].{{0,40}})")
_FACTOR = r"[^\W\d](?:[^\W\d]|2O)*+(?:\^-?\d)?"
_UNIT = re.compile(rf"(?:{_FACTOR}|[ */()])+")
"""Pint would also work out sums and towers of powers; a unit needs none."""


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def has_unit(value: Any) -> bool:
    return isinstance(value, str) and _QUANTITY.fullmatch(value) is not None


def magnitude(key: str, value: Any, unit: str, example: str) -> float:
    """The value of a key in this unit. A zero needs none."""
    if value == 0 and not isinstance(value, bool):
        return 0.0
    wanted = f'in a case with physical units it must be a number with a unit, such as "{example}"'
    match = _QUANTITY.fullmatch(value) if isinstance(value, str) else None
    if match is None:
        raise CaseError(f"{key} = {shown(value)} is not allowed; {wanted}")
    text = unicodedata.normalize("NFKC", match[2]).replace("−", "-").replace("**", "^")
    text = re.sub(r"(?<=[^\W\d])(-?\d)(?!\w)", r"^\1", re.sub("[·⋅.]|-(?!\\d)", " ", text))
    try:
        if not _UNIT.fullmatch(text):
            raise ValueError(text)
        given = _registry().parse_units(text)
    except Exception:  # Pint's parser raises errors of many kinds.
        raise CaseError(f"{key} = {shown(value)} has no known unit; {wanted}") from None
    if not given.is_compatible_with(unit):
        raise CaseError(
            f"{key} = {shown(value)} has the wrong dimension: its unit must convert to {unit}, "
            f'as in "{example}"'
        )
    found = float(_registry().Quantity(float(match[1]), given).m_as(unit))
    if not isfinite(found) or not (found == 0 or 1e-40 < abs(found) < 1e40):
        raise CaseError(f"{key} = {shown(value)} is out of all range")
    return found
