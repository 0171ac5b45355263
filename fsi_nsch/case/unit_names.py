"""The names of units, as laboratories write them.

Pint knows a thousand units, each with every prefix and a plural, so it finds some meaning in most
short words: "gr" is a grain, "cp" a cup and "mPas" several millipascals. Here a symbol counts only
if it is in use for the quantities of a case. A unit that is spelt out is never in doubt.
"""

import re
from functools import cache
from itertools import islice, product
from typing import Any

WORD = r"[^\W\d](?:[^\W\d]|2[Oo])*+"
"""One name in a unit. The digit is that of cmH2O."""

_SMALL = ("", "kilo", "hecto", "deca", "deci", "centi", "milli", "micro", "nano", "pico", "femto")
_PREFIXES = {
    **dict.fromkeys(("meter", "second", "liter", "erg", "calorie", "electron_volt"), _SMALL),
    **dict.fromkeys(("poise", "stokes", "bar", "barye", "torr", "galileo"), _SMALL),
    **dict.fromkeys(("meter_Hg", "meter_H2O", "force_gram", "inch"), _SMALL),
    **dict.fromkeys(("pascal", "newton", "joule", "dyne"), (*_SMALL, "mega", "giga", "tera")),
    "gram": (*_SMALL, "mega"),
    "pound_force_per_square_inch": ("", "kilo", "mega"),
    **dict.fromkeys(
        (
            *("micron", "angstrom", "thou", "foot", "yard", "mile", "minute", "hour", "day"),
            *("cubic_centimeter", "gallon", "metric_ton", "pound", "ounce", "hertz", "year"),
            *("force_pound", "force_kilogram", "poundal", "kip_per_square_inch"),
            *("force_metric_ton", "force_ounce", "dalton", "fermi", "knot"),
            *("lambda", "fluid_ounce", "quart", "barrel", "foot_Hg", "watt_hour"),
            *("standard_atmosphere", "technical_atmosphere", "standard_gravity"),
            *("millimeter_Hg", "centimeter_Hg", "inch_Hg", "centimeter_H2O", "inch_H2O"),
            *("meter_per_second", "foot_per_second", "kilometer_per_hour", "mile_per_hour"),
            *("kilometer_per_second", "unified_atomic_mass_unit"),
        ),
        ("",),
    ),
}
"""Pint's names of the units whose symbols are accepted, with the prefixes that each may have."""

_ANY_CASE = {
    **dict.fromkeys(("gr", "grs", "gm", "gms"), "gram"),
    **dict.fromkeys(("cp", "cps"), "centipoise"),
    **dict.fromkeys(("psi", "psig"), "psi"),
    **dict.fromkeys(("cc", "ccm"), "cc"),
    **dict.fromkeys(("mil", "mils"), "thou"),
    **dict.fromkeys(("ul", "μl"), "microliter"),
    **{
        name.lower(): name
        for name in (
            *("kg", "Pa", "hPa", "kPa", "GPa", "bar", "atm", "torr", "mmHg", "cmH2O", "mmH2O"),
            *("sec", "min", "hr", "dyn", "dyne", "cSt"),
        )
    },
}
"""Spellings that mean one thing in any letter case."""
_EXACT = {"mBar": "mbar", "mTorr": "mtorr", "MPas": "MPa"}
_SECOND_MEANING = {"ms": "m*s", "g": "standard_gravity", "S": "s"}
"""For "kg/ms", "1 g" and "Pa S". They count only if the first meaning has the wrong dimension."""
_JOINED = re.compile(r"([mμuk]?Pa|[mμu]?N|kg|gr?|[cmμun]?m|[mμun][lL]|dyn)(s|sec|min|h|[cm]?m)")
"""Two symbols with no space between them, as in "mPas", "Ns/m2" and "mNm-1"."""
_AMBIGUOUS = {
    **dict.fromkeys(("Ml", "ML"), "megalitres; write mL for millilitres, or uL for microlitres"),
    "Mm": "megametres; write mm for millimetres, or um for micrometres",
    "Ms": "megaseconds; write ms for milliseconds",
    **dict.fromkeys(("mM", "uM", "μM"), "a molar concentration; write mm or um for a length"),
    **dict.fromkeys(("mpa", "Mpa", "MPA"), "millipascals or megapascals; write mPa or MPa"),
    **dict.fromkeys(("mpas", "Mpas"), "millipascal seconds or megapascals; write mPa s or MPa"),
}
SPELT_OUT = 5
"""A word of this many letters is a name, and not a symbol."""


class RefusedUnit(ValueError):
    """A word that could be read as a unit, but probably not as the one that is meant."""


@cache
def registry() -> Any:
    import pint

    return pint.UnitRegistry()


def readings(unit: str) -> list[str]:
    """What a unit may mean, in Pint's words, with the usual meaning first.

    The caller takes the first reading of the right dimension. Raises `RefusedUnit`.
    """
    parts = re.split(rf"({WORD}(?:\^-?\d)?)", unit)
    choices = [_factor_readings(x) if number % 2 else [x] for number, x in enumerate(parts)]
    return ["".join(choice) for choice in islice(product(*choices), 16)]


def _factor_readings(factor: str) -> list[str]:
    word, caret, exponent = factor.partition("^")
    found = []
    for meaning in _meanings(word):
        # The exponent of "ms-1" belongs to the second, and "/Pas" divides by both factors.
        found.append(
            f"({meaning}{caret}{exponent})" if "*" in meaning else meaning + caret + exponent
        )
    return found


def _meanings(word: str) -> list[str]:
    if word in _AMBIGUOUS:
        raise RefusedUnit(f'"{word}" would be {_AMBIGUOUS[word]}')
    if name := _EXACT.get(word) or _ANY_CASE.get(word.lower()):
        return [name]
    known = registry().parse_unit_name(word)
    second = [_SECOND_MEANING[word]] if word in _SECOND_MEANING else []
    joined = _JOINED.fullmatch(word)
    if joined and (not known or word.endswith("Pas")):
        second = [f"{_meanings(joined[1])[0]}*{joined[2]}"]
    if not known:
        # "Microns" has no other meaning, while the M of "Mdyne" might be a prefix.
        capitalised = len(word) >= SPELT_OUT and not re.match("M(?!i[cln]|et)", word)
        return second or [word.lower() if capitalised else word]
    prefix, unit, _ = known[0]
    spelt_out = len(word) >= SPELT_OUT or word.removesuffix("s") == prefix + unit
    if spelt_out or prefix in _PREFIXES.get(unit, ()):
        return [word, *second]
    if second:
        return second
    name = (prefix + unit).replace("_", " ")
    raise RefusedUnit(
        f'"{word}" would be the unit {name}, which is unlikely to be meant here. Use an SI unit, '
        f"or spell it out as {prefix + unit}"
    )
