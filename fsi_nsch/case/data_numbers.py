"""The numbers of a data file, with a decimal point or a decimal comma."""

import re
from collections.abc import Mapping, Sequence
from math import isfinite, nan

import numpy as np

from fsi_nsch.arrays import Array
from fsi_nsch.case.data_file import Row, Sheet

_GAPS = {"", "-", "--", "---", "—", "?", ".", "nan", "na", "n/a", "n.a.", "#n/a", "null", "none"}
_OTHER = {".": ",", ",": "."}
_EXPONENT = r"(?:[eEdD][+-]?\d+)?"
_PATTERNS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[ ']\d{{3}})+)(?:[{mark}]\d*)?{_EXPONENT}"
        rf"|[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+(?:[{mark}]\d*)?|[{mark}]\d+{_EXPONENT})",
        re.ASCII,
    )
    for mark, other in _OTHER.items()
}
"""For each decimal mark, a number whose thousands may be parted by the other mark or a space."""


def is_gap(cell: str) -> bool:
    return cell.lower() in _GAPS


def read_numbers(sheet: Sheet, rows: Sequence[Row], units: Mapping[int, str]) -> dict[int, Array]:
    """The columns with these indices and units, with NaN for a gap.

    "1,234" and "1.234" each have two readings. They count as decimals if the other numbers have
    that decimal mark, and as thousands if another number surely parts its thousands so.
    """
    cells = {k: [_bare(row.cells[k], unit) for row in rows] for k, unit in units.items()}
    readings = {k: list(map(_readings, column)) for k, column in cells.items()}
    decimal: dict[int, set[str]] = {k: set() for k in cells}
    thousands: set[str] = set()
    for k, column in cells.items():
        for cell, found in zip(column, readings[k], strict=True):
            if len(found) == 1:
                (mark,) = found
                decimal[k].add(mark)
                thousands |= {_OTHER[mark]} & set(cell)
    in_file = set().union(*decimal.values()) or ({"."} if sheet.delimiter == "," else set())

    def number(k: int, row: Row, cell: str, found: dict[str, float]) -> float:
        where = f'"{row.cells[k]}" under "{sheet.header.cells[k]}"'
        if is_gap(cell):
            return nan
        if not found:
            raise sheet.error(row.line, f"{where} is not a number; correct it, or leave it empty")
        if len(set(found.values())) == 1:
            return next(iter(found.values()))
        mark, marks = "," if "," in cell else ".", decimal[k] or in_file
        if marks == {mark}:
            return found[mark]
        if marks == {_OTHER[mark]} and mark in thousands:
            return found[_OTHER[mark]]
        raise sheet.error(
            row.line,
            f"{where} is ambiguous: it may be {found[mark]:g} or {found[_OTHER[mark]]:g}. Write "
            f"{cell}0 for the first, or {cell.replace(mark, '')} for the second",
        )

    return {
        k: np.array([number(k, *each) for each in zip(rows, cells[k], readings[k], strict=True)])
        for k in cells
    }


def _bare(cell: str, unit: str) -> str:
    """Without a spreadsheet's marks for text, or a repetition of the column's unit."""
    return re.sub(r"""^'|^="(.*)"$""", r"\1", cell).removesuffix(unit).strip()


def _readings(cell: str) -> dict[str, float]:
    """The value for each decimal mark with which the cell is a finite number."""
    found = {}
    for mark, pattern in _PATTERNS.items():
        if pattern.fullmatch(cell):
            digits = re.sub(f"[ '{_OTHER[mark]}]", "", cell).replace(mark, ".")
            found[mark] = float(digits.lower().replace("d", "e"))
    return {mark: value for mark, value in found.items() if isfinite(value)}
