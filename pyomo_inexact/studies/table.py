"""Reading the table of cases. Its header is found by the names of the model's parameters."""

import re
import string
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pyomo_inexact.runs.names import suggestion
from pyomo_inexact.runs.parameters import Parameters, number
from pyomo_inexact.studies.cases import NAMES, START
from pyomo_inexact.studies.cells import SEPARATORS, Row, check_decoded, rows_of, text_of
from pyomo_inexact.studies.decimals import Decimals, readings

_LINES_SEARCHED = 50
_REMARKS, _IGNORED = ("comment", "description", "note", "remark"), "#"
_SUMS = ("total", "totals", "grand total", "sum", "summe", "gesamt")


def read_table(
    path: Path, parameters: Parameters, encoding: str | None = None, decimal: str | None = None
) -> list[dict[str, Any]]:
    """A dict for each row, without its empty cells."""
    text = text_of(path, encoding)
    if not text.strip(SEPARATORS + string.whitespace + '\u00a0"'):
        raise ValueError(f"'{path}' is empty. It needs a header of parameter names, and a row for each case.")
    separator, header = _find_header(text, parameters)
    with _at(path, header):
        check_decoded(header.cells)
        columns = _columns(header, parameters)
    rows = [row for row in rows_of(text, separator) if row.line > header.line and row.cells != header.cells]
    if not rows:
        raise ValueError(f"'{path}' has no cases below its header on line {header.line}.")
    numeric = [k for k, column in enumerate(columns) if column and not _is_text(column, parameters)]
    decimals = Decimals((row.cells[k] for row in rows for k in numeric if k < len(row.cells)), separator, decimal)
    table = []
    for row in rows:
        with _at(path, row):
            _check_shape(row, columns, separator)
            cells = {column: cell for column, cell in zip(columns, row.cells, strict=False) if cell}
            cells.pop(_IGNORED, None)
            check_decoded(cells.values())
            if row is rows[-1] and row.cells[0].casefold().rstrip(":") in _SUMS:
                raise ValueError(f"'{row.cells[0]}' looks like a row of sums. Remove it, or rename the case.")
            if cells:
                table.append({column: _value(column, cell, parameters, decimals) for column, cell in cells.items()})
    return table


@contextmanager
def _at(path: Path, row: Row) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path}, line {row.line}: {error}") from None


def _find_header(text: str, parameters: Parameters) -> tuple[str, Row]:
    """The row with the most known names; of those the widest, which a title is not; of those the first."""

    def merit(candidate: tuple[str, Row]) -> tuple[bool, int, int, int]:
        cells = [cell for cell in candidate[1].cells if cell]
        known = sum(_column(cell, parameters) is not None for cell in cells)
        return not any(map(readings, cells)), known, len(cells), -candidate[1].line

    found = [(separator, row) for separator in SEPARATORS for row in rows_of(text, separator)[:_LINES_SEARCHED]]
    return max(found, key=merit)


def _column(cell: str, parameters: Parameters) -> str | None:
    """The name that a heading stands for, whatever its letter case, and with spaces or hyphens for underscores."""
    if cell in parameters.names:
        return cell
    if cell.lower().startswith(START):
        return START + cell[len(START) :].strip()
    folded = re.sub(r"[\s-]+", "_", cell).casefold()
    matches = [name for name in parameters.names if name.casefold() == folded]
    if len(matches) == 1:
        return matches[0]
    if folded in NAMES:
        return folded
    if folded.removesuffix("s") in _REMARKS or cell.startswith(_IGNORED):
        return _IGNORED
    return cell if parameters.open_ended and cell.isidentifier() and not matches else None


def _columns(header: Row, parameters: Parameters) -> list[str]:
    """An empty name stands for a column without a heading."""
    columns: list[str] = []
    for cell in header.cells:
        column = _column(cell, parameters) if cell else ""
        if column is None:
            hint = suggestion(cell, parameters.names, "parameters")
            raise ValueError(
                f"The heading '{cell[:80]}' is not a parameter of the model. {hint} "
                "Other headings are 'case' and 'start.VARIABLE'. Begin one with # to have its column ignored."
            )
        if column not in ("", _IGNORED) and column in columns:
            raise ValueError(f"Two columns stand for '{column}'. Remove one.")
        columns.append(column)
    return columns


def _check_shape(row: Row, columns: list[str], separator: str) -> None:
    advice = " A decimal comma needs quotes around its number, or semicolons between cells." if separator == "," else ""
    headed = max(k for k, column in enumerate(columns, 1) if column)
    for k, cell in enumerate(row.cells):
        if cell and (k >= len(columns) or not columns[k]):
            raise ValueError(f"'{cell}' in column {k + 1} has no heading.{advice}")
        if "\n" in cell and cell.count(separator) >= max(1, headed - 1):
            raise ValueError("A quotation mark is opened and not closed on this line.")
    if len(row.cells) < headed:
        raise ValueError(
            f"The header has {headed} cells and this row has {len(row.cells)}. "
            f"Remove the row if it is not a case, or add a {separator!r} for each empty cell."
        )


def _is_text(column: str, parameters: Parameters) -> bool:
    return parameters.kind(column) is str or (column in (*NAMES, _IGNORED) and column not in parameters.names)


def _value(column: str, cell: str, parameters: Parameters, decimals: Decimals) -> Any:
    if _is_text(column, parameters):
        return cell
    if column.startswith(START):
        return number(column, decimals.plain(cell))
    return parameters.value(column, decimals.plain(cell))
