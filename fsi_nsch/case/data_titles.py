"""What the title of a measured column says: the quantity, its unit, and whether it is an error."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from math import degrees, pi

from fsi_nsch.case.quantity import magnitude
from fsi_nsch.case.schema import Case, Scales
from fsi_nsch.case.si import in_si
from fsi_nsch.errors import CaseError

ANGLES = ("theta_a", "beta")
_SYNONYMS = {
    "t": "time, elapsed time",
    "Ca": "capillary number, speed, velocity, v",
    "Ca_inlet": "flow rate, rate, Q",
    "Ca_cl": "contact line speed",
    "Ca_tip": "tip speed",
    "z_cl": "contact line, contact line position",
    "z_tip": "tip, tip position",
    "theta_a": "theta, θ, θ a, angle, contact angle, apparent angle, apparent contact angle",
    "p_inlet": "pressure, inlet pressure, p",
}
_ERROR = (
    r"(?:(?:standard|std)[ _.]*)?(?:error|err|deviation|dev)|uncertainty|unc|sigma|σ|stdev|std|sd"
    r"|sem|se|±|\+/?-"
)
_ERROR_FIRST = re.compile(rf"(?:{_ERROR})(?![^\W_])[ _.]*(?:(?:of|in) )?", re.IGNORECASE)
_ERROR_NEXT = re.compile(rf"[ _.,-]*(?:{_ERROR})(?![^\W_])\.?", re.IGNORECASE)
_DEGREES = dict.fromkeys(("°", "deg", "degree", "degrees"), 1.0)
_DEGREES |= dict.fromkeys(("rad", "radian", "radians"), degrees(1))


@dataclass(frozen=True)
class Title:
    """`name` is that of a column of the results, or empty for an error that names no quantity."""

    name: str
    unit: str
    is_error: bool
    dimensionless: bool
    """Whether the name itself says so, as "Ca" does and "speed" does not."""


@dataclass(frozen=True)
class Quantity:
    """A column of the results, in the unit of a data file."""

    name: str
    unit: str
    size: float
    """Of the unit: in SI units if `physical`, and otherwise in degrees or the model's scales."""
    physical: bool = False
    rate: bool = False
    """Whether the unit is that of a flow rate, which stands for the mean speed."""

    def factor(self, case: Case) -> float:
        """From the model's scales to this unit. It changes with a case's viscosity, for example."""
        if not self.physical:
            return 1 / self.size
        assert case.scales is not None
        (scale,) = in_si({self.name: 1.0}, case).values()
        radius = case.tube.radius * case.scales.length
        section = 2 * radius if case.planar else pi * radius**2
        return scale * (section if self.rate else 1) / self.size


class Titles:
    """Reads titles that name one of `names`, the columns that a case's results have."""

    def __init__(self, names: Iterable[str], case: Case) -> None:
        self._case, self._names = case, list(names)
        scaled = case.model_copy(update={"scales": Scales(length=1.0, time=1.0, stress=1.0)})
        self._si: dict[str, str] = {}
        spellings: dict[str, str] = {}
        for name in self._names:
            spellings |= dict.fromkeys(filter(None, _SYNONYMS.get(name, "").split(", ")), name)
            for column in in_si({name: None}, scaled):
                stem = name.replace("Ca", "U")
                spellings[stem] = name
                self._si[name] = column.removeprefix(f"{stem}_").replace("_per_", "/")
        spellings |= {name: name for name in self._names}
        self._spellings = sorted(spellings.items(), key=lambda pair: -len(pair[0]))

    def read(self, text: str) -> Title | None:
        """The meaning of a title, or None if it has none. A unit in brackets is not yet checked."""
        text = " ".join(unicodedata.normalize("NFKC", re.sub("[º˚]", "°", text)).split())
        if text in self._names:
            return Title(text, "", False, text.startswith("Ca"))
        prefix = _ERROR_FIRST.match(text)
        rest = text[prefix.end() :] if prefix else text
        text = re.sub(r"^\((\w+)\)", r"\1", rest)  # As in "sd(z_tip)".
        for spelling, name in self._spellings:
            words = "[ _-]?".join(map(re.escape, re.split("[ _]", spelling)))
            if match := re.match(rf"{words}(?![^\W_])", text, re.IGNORECASE):
                suffix = _ERROR_NEXT.match(text, match.end())
                unit, bracketed = _unit(text[(suffix or match).end() :])
                plain = spelling.startswith(("Ca", "capillary"))
                title = Title(name, unit, bool(prefix or suffix), plain)
                # "T (K)" is a temperature, and "angle left" has no unit "left".
                sure = (bracketed and match[0] != "T") or not unit or (unit == "%" and suffix)
                if sure or self._converts(title):
                    return title
        unit, bracketed = _unit(rest)
        alone = prefix and (bracketed or unit in ("", "%") or rest.startswith("/"))
        return Title("", unit, True, False) if alone else None

    def quantity(self, title: Title) -> Quantity:
        """Raises `CaseError`, with the end of a sentence, if the unit does not suit the case."""
        found, scales = self._quantity(title), self._case.scales
        if found.physical and scales is None:
            raise CaseError(
                "has a unit, but the case is dimensionless. Give the case in physical units, or "
                "the data in the model's scales"
            )
        if scales and title.name in self._si and not (title.unit or title.dimensionless):
            raise CaseError(
                f'needs a unit, since the case has physical units, as in "{title.name} '
                f'({self._si[title.name]})"'
            )
        return found

    def _converts(self, title: Title) -> bool:
        try:
            self._quantity(title)
        except CaseError:
            return False
        return True

    def _quantity(self, title: Title) -> Quantity:
        name, unit = title.name, title.unit
        if name in ANGLES:
            if unit and unit.lower() not in _DEGREES:
                raise CaseError(f'has the unit "{unit}", but an angle is in deg, ° or rad')
            return Quantity(name, unit or "deg", _DEGREES.get(unit.lower(), 1.0))
        if not unit:
            return Quantity(name, "", 1.0)
        if name not in self._si:
            raise CaseError(f'has the unit "{unit}", but {name} is in the model\'s scales')
        rate = f"m^{self._case.section_power + 1}/s"
        targets = [self._si[name], *[rate] * (name in ("Ca", "Ca_inlet"))]
        hint = ""
        for target in targets:
            try:
                size = magnitude(name, f"1 {unit}", re.sub(r"m(\d)", r"m^\1", target), "")
            except CaseError as error:
                hint = "".join(str(error).partition(" is not allowed: ")[2:])
            else:
                return Quantity(name, unit, size, physical=True, rate=target == rate)
        cause = hint or f"it does not convert to {' or '.join(targets)}"
        raise CaseError(f'has the unit "{unit}", which is not allowed: {cause}')


def _unit(rest: str) -> tuple[str, bool]:
    """The unit in what follows a name, and whether it stood in brackets."""
    unit = re.sub(r"^[ _,/:]*(in[ _](?=\S))?", "", rest)
    inner = re.fullmatch(r"[(\[{]\s*(?:in (?=\S))?(.*?)\s*[)\]}]", unit)
    unit = inner[1] if inner else unit.replace("_per_", "/").replace("_", " ")
    if "\N{GREEK CAPITAL LETTER MU}" in unit:  # A "µm" whose title was put in capitals.
        unit = unit.lower()
    return "" if unit in ("-", "1") else unit, inner is not None
