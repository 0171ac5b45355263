"""From the bytes of a data file to its header and its rows of cells."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from fsi_nsch.case.toml_file import PLAIN_CHARACTERS, decode
from fsi_nsch.errors import CaseError

LARGEST = 50_000_000
"""In bytes."""
PREAMBLE = 200
"""The header is sought among this many rows."""
DELIMITERS = "\t;,| "

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_COMMENT = re.compile(r"(#|%|//)\s*")
_NUMERIC = re.compile(r"['=\"]*[+-]?[.,]?\d")
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+(?:\s+(?:\([^)]*\)|\[[^]]*\]))?)')
"""Between spaces, a unit in brackets stays with the name before it."""


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Sheet:
    """A table of text. Every row has as many cells as the header."""

    path: Path
    delimiter: str
    header: Row
    rows: list[Row]

    def error(self, line: int, text: str) -> CaseError:
        return CaseError(f"{self.path}, line {line}: {text}")


def looks_numeric(cell: str) -> bool:
    return _NUMERIC.match(cell) is not None


def read_sheet(path: Path, rank: Callable[[list[str]], int]) -> Sheet:
    """Read a delimited file. Its header is the row that `rank` puts highest, and it may be wrong.

    Of equal rows, the header is the last before the numbers begin, since the others are titles.
    """
    text = _text(path)
    found = [(*_header(text, delimiter, rank), delimiter) for delimiter in DELIMITERS]
    _, header, delimiter = max(found, key=lambda candidate: candidate[0])
    if header is None:
        raise CaseError(f"the data file {path} is empty")
    sheet = Sheet(path, delimiter, header, [])
    titles = header.cells.copy()
    for row in _rows(text, delimiter):
        if row.line <= header.line or _uncommented(row.cells) == titles or _is_remark(row.cells):
            continue
        if not sheet.rows and _holds_units(row.cells, header.cells):
            for k, unit in enumerate(row.cells[: len(titles)]):
                header.cells[k] += f" ({unit.strip('()[]')})" if unit else ""
        else:
            sheet.rows.append(row)
    return sheet


def aligned(sheet: Sheet, row: Row) -> list[str]:
    """The cells of a row, one under each title. Raises `CaseError` if that is in doubt."""
    titles, cells = _trimmed(sheet.header.cells), _trimmed(row.cells)
    for cell in cells:
        if any(looks_numeric(x) and sheet.delimiter in x for x in cell.split("\n")[1:]):
            raise sheet.error(row.line, "a quotation mark opens here, and swallows the next rows")
    counts = f"the row has {len(cells)} cells, and the header on line {sheet.header.line} has "
    counts += str(len(titles))
    if any(map(looks_numeric, cells[len(titles) :])) or (
        sheet.delimiter in ", " and len(cells) > len(titles)
    ):
        commas = ". If the numbers have decimal commas, put semicolons between the columns"
        raise sheet.error(row.line, counts + commas * (sheet.delimiter == ","))
    if sheet.delimiter == " " and len(cells) < len(titles):
        raise sheet.error(row.line, f"{counts}. Between spaces, write nan for a missing value")
    return cells + [""] * (len(titles) - len(cells))


def _text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(LARGEST + 1)
    except OSError as error:
        raise CaseError(f"cannot read the data file {path}: {error.strerror}") from None
    if len(content) > LARGEST:
        raise CaseError(f"the data file {path} is larger than 50 MB; keep fewer of its rows")
    if content.startswith(_WORKBOOKS):
        raise CaseError(f"the data file {path} is a workbook or an archive; save it as CSV")
    try:
        text = decode(content, path)
    except CaseError:
        raise CaseError(
            f"the data file {path} is not UTF-8, UTF-16 or Windows-1252; save it as UTF-8"
        ) from None
    return re.sub(r"\r*\n|\r", "\n", text.translate(PLAIN_CHARACTERS))


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    """The rows that are not blank, each with the line on which it begins."""
    if delimiter == " ":
        for number, line in enumerate(text.split("\n"), 1):
            if cells := [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]:
                yield Row(number, cells)
        return
    reader, number = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            if any(cells := [cell.strip() for cell in cells]):
                yield Row(number, cells)
            number = reader.line_num + 1
    except csv.Error:  # A quoted cell has no end. `aligned` or the reader of numbers refuses it.
        yield Row(number, [f"0\n0{delimiter}"])


def _header(text: str, delimiter: str, rank: Callable[[list[str]], int]) -> tuple[int, Row | None]:
    best, header, settled = -1, None, False
    for _, row in zip(range(PREAMBLE), _rows(text, delimiter), strict=False):
        cells = _uncommented(row.cells)
        if delimiter == " " and not cells[0]:
            cells = cells[1:]
        if sum(map(looks_numeric, cells)) > 1 and header is not None:
            settled = True
        elif (score := rank(cells)) > best or (score == best > 0 and not settled):
            best, header, settled = score, Row(row.line, cells), False
    return best, header


def _uncommented(cells: list[str]) -> list[str]:
    """NumPy and gnuplot write the header as a comment."""
    mark = _COMMENT.match(cells[0])
    return [cells[0][mark.end() :], *cells[1:]] if mark else cells


def _is_remark(cells: list[str]) -> bool:
    """Whether the row is a comment, or a rule under the header. "#N/A" is a cell."""
    comment = _COMMENT.match(cells[0]) and not re.fullmatch(r"#[A-Z/0]+[!?]?", cells[0])
    return bool(comment) or not "".join(cells).strip("-=_:+ ")


def _holds_units(cells: list[str], titles: list[str]) -> bool:
    """Whether this row, the first under the header, gives the units that the titles lack."""
    words = [cell for cell in cells if cell not in ("", "1")]
    return (
        bool(words)
        and not any(looks_numeric(word) or len(word) > 15 for word in words)
        and not any(re.search(r"[(\[/]", title) for title in titles)
    )


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((k + 1 for k, cell in enumerate(cells) if cell), default=0)]
