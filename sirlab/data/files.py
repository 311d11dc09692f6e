"""From a file on disk to a `Table`: the size limit, the encoding, and Excel workbooks."""

import io
import os
import re
import unicodedata
import zipfile
from collections.abc import Iterable
from pathlib import Path

from sirlab.data.kinds import UNPACK, refuse_other_file, refuse_other_text
from sirlab.data.numbers import StoredNumber
from sirlab.data.table import Row, Table, quote, some
from sirlab.data.text import split
from sirlab.quiet import ignoring

MAX_BYTES = 20_000_000  # on disk, and again once a workbook is unpacked
MAX_CELLS = 2_000_000
INVISIBLE = dict.fromkeys(map(ord, "\0\x1a\u200b\u200e\u200f\ufeff"))
ENCODINGS = """
    ascii utf-8 utf-8-sig utf-16 utf-16-le utf-16-be utf-32
    cp1250 cp1251 cp1252 cp1253 cp1254 cp1255 cp1256 cp932 cp949 gb18030 big5hkscs
"""
ZIP_FILES = {
    b"opendocument": "an OpenDocument file",
    b"word/": "a Word document",
    b"xl/": "a damaged workbook",
}


def open_file(path: str | os.PathLike[str], sheet: str | None, encoding: str | None) -> tuple[Table, str]:
    """A table with a workbook's rows in it, or else an empty one and the file's text."""
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be a file name such as 'cases.csv', not a {type(path).__name__}.")
    table = Table(Path(path).name)
    try:
        with Path(os.path.expanduser(path)).open("rb") as file:  # noqa: PTH111 (Path's own fails on ~a.csv)
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ValueError(
            f"Cannot open {str(path)!r}: {error.strerror}. Give the path of a file on this computer; "
            f"a bare name is looked for in {Path.cwd()}."
        ) from None
    refuse_other_file(table, content)
    _check_size(table, len(content))
    if content.startswith(b"PK\x03\x04"):
        table.rows = _read_workbook(table, content, sheet)
        return table, ""
    if sheet is not None:
        raise table.error(f"sheet={sheet!r} needs an .xlsx workbook, and this is not one. Leave it out.")
    return table, _decoded(table, content, encoding)


def _decoded(table: Table, content: bytes, encoding: str | None) -> str:
    import chardet

    used = (
        encoding
        or chardet.detect(content, max_bytes=MAX_BYTES, include_encodings=ENCODINGS.split())["encoding"]
    )
    if used is None:
        raise table.error(
            "this is neither plain text nor an .xlsx workbook. Save it as CSV or .xlsx. If it is text with "
            "control characters in it, pass encoding='utf-8'."
        )
    try:
        text = content.decode(used).removeprefix("\ufeff")
    except (UnicodeError, LookupError, TypeError):
        raise table.error(f"it cannot be read with encoding={used!r}. Try 'utf-8' or 'cp1252'.") from None
    if not (encoding or used.lower().startswith(("ascii", "utf"))):
        words = some(map(quote, dict.fromkeys(re.findall(r"\w*[^\0-~]\w*", text[:100_000]))))
        table.hint = f" It was read as {used}: encoding= names another code page."
        table.remarks.append(
            f"it is not Unicode, so it was read as {used}. If {words or 'a letter'} looks wrong, name the "
            "code page, as in encoding='cp1252' for Western Europe or encoding='cp1250' for Central Europe."
        )
    table.source = {} if used in ("ascii", "utf-8") else {"encoding": used}
    return text


def read_rows(table: Table, text: str, separator: str | None) -> None:
    """Give the table every row that is neither empty nor a comment."""
    if text:
        refuse_other_text(table, text)
        table.rows = _tidy(table, split(table, text, separator))
    if separator is None and all(len(row.filled) == 1 for row in table.rows):
        # A CSV file that was opened with the wrong separator and saved again has each row in one cell.
        lines = {row.number: row.filled[0].replace("\n", " ") for row in table.rows}
        text = "\n".join(lines.get(number + 1, "") for number in range(max(lines, default=0)))
        table.rows = _tidy(table, split(table, text, None))
    if not table.rows:
        raise table.error("the file holds no data.")


def _check_size(table: Table, size: int) -> None:
    if size > MAX_BYTES:
        raise table.error(
            f"it holds more than the limit of {MAX_BYTES / 1e6:g} MB. Save only the part that you need."
        )


def _read_workbook(table: Table, content: bytes, wanted: str | None) -> list[Row]:
    import openpyxl

    sheets = {}
    try:
        _check_size(table, sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()))
        with ignoring(UserWarning):  # about styles, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            for sheet in book.worksheets:
                named = sheet.title.lower() == str(wanted).lower()
                if named or (wanted is None and sheet.sheet_state == "visible"):
                    sheet.reset_dimensions()  # the size that a sheet declares is often wrong
                    rows = enumerate(sheet.iter_rows(values_only=True), start=1)
                    sheets[sheet.title] = _tidy(table, (Row(n, list(map(_as_text, row))) for n, row in rows))
    except Exception as error:  # a damaged workbook can fail in any way
        if str(error).startswith(table.file):  # one of the limits
            raise
        kind = next((kind for mark, kind in ZIP_FILES.items() if mark in content), "a zip archive")
        raise table.error(f"this is {kind}. {UNPACK}") from error
    if not book.worksheets:
        raise table.error(
            "no sheet can be read, as when a workbook is saved as Strict Open XML. Save it as an ordinary "
            "Excel Workbook (.xlsx), or as CSV."
        )
    if not sheets:
        raise table.error(f"sheet={wanted!r} is not in the workbook. Choose from {book.sheetnames}.")
    tables = [title for title, rows in sheets.items() if sum(len(row.filled) > 1 for row in rows) > 1]
    if len(tables) > 1:
        raise table.error(f"the sheets {tables} all hold tables. Choose one, as in sheet={tables[0]!r}.")
    title = tables[0] if tables else max(sheets, key=lambda title: len(sheets[title]))
    table.source = {"sheet_name": title}
    return sheets[title]


def _as_text(value: object) -> str:
    if isinstance(value, float):
        return StoredNumber(f"{value:.15g}")
    return "" if value is None else str(value)  # a date becomes 2020-03-08 00:00:00


def _tidy(table: Table, rows: Iterable[Row]) -> list[Row]:
    kept, size = [], 0
    for number, cells, _ in rows:
        size += len(cells) or 1
        if size > MAX_CELLS:
            raise table.error(
                f"it is over the limit of {MAX_CELLS:,} cells. Save only the part that you need."
            )
        cells = [
            cell if cell.isdecimal() or isinstance(cell, StoredNumber) else _trim(cell) for cell in cells
        ]
        if any(cells):
            kept.append(Row(number, cells))
    return kept


def _trim(cell: str) -> str:
    return (cell if cell.isprintable() and cell.isascii() else _visible(cell)).strip()


def _visible(cell: str) -> str:
    return unicodedata.normalize("NFC", cell.translate(INVISIBLE))
