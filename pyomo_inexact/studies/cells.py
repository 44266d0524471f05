"""From the bytes that a spreadsheet saves to rows of text."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

SEPARATORS = ";\t,|"  # a single column takes the first, which leaves its decimal commas whole
_MOST_BYTES = 50_000_000
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_UNDECODED = re.compile("[\udc80-\udcff]")


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]


def check_decoded(cells: Iterable[str]) -> None:
    """Only the cells that are used must be legible, so a title in some code page does no harm."""
    for cell in filter(_UNDECODED.search, cells):
        western = cell.encode(errors="surrogateescape").decode("cp1252", errors="replace")
        raise ValueError(
            f"'{_UNDECODED.sub('?', cell)}' is not UTF-8, and the file does not say which encoding it has. "
            f"If it reads '{western}', give --encoding cp1252. Otherwise name yours, or save as 'CSV UTF-8'."
        )


def text_of(path: Path, encoding: str | None) -> str:
    with path.open("rb") as file:
        data = file.read(_MOST_BYTES + 1)
    if len(data) > _MOST_BYTES:
        raise ValueError(f"'{path}' has more than {_MOST_BYTES // 10**6} MB, too much for a table of cases.")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError(f"'{path}' is a workbook. Save the sheet as CSV.")
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    name = marked or encoding or _unmarked_utf16(data)
    try:
        text = data.decode(name) if name else data.decode(errors="surrogateescape")
    except LookupError:
        raise ValueError(f"There is no encoding '{name}'. Common ones are utf-8, cp1252 and cp1251.") from None
    except UnicodeError:
        raise ValueError(f"'{path}' is not valid {name}. Save it as 'CSV UTF-8'.") from None
    # Invisible marks that editors leave, and the end-of-file byte of DOS.
    return unicodedata.normalize("NFC", re.sub("[\ufeff\u200b\u200e\u200f\u2060\x1a]", "", text)).rstrip("\0")


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[0::2].count(0), data[1::2].count(0)
    return None if abs(even - odd) <= len(data) // 8 else "utf-16-be" if even > odd else "utf-16-le"


def rows_of(text: str, separator: str) -> list[Row]:
    """The rows that hold anything."""
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            rows.append(Row(line, [cell.strip() for cell in cells]))
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"Line {line} of the table is not CSV ({error}).") from None
    return [row for row in rows if any(row.cells)]
