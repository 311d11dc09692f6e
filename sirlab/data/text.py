"""From text to rows: its comments and its separator."""

import csv
import re
from collections.abc import Iterator
from itertools import groupby

from sirlab.data.dates import is_date
from sirlab.data.table import Row, Table, some

# A comment starts with # or %. But #N/A is a spreadsheet's error, and # alone may be a heading.
COMMENT = re.compile(r"\s*(```|[#%](?!N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|[,;\t].*\w))")


def split(table: Table, text: str, separator: str | None) -> Iterator[Row]:
    """The rows of the text. Comments are blanked, not removed, so that row numbers stay true."""
    if separator is not None and (not isinstance(separator, str) or len(separator) != 1):
        raise table.error(f"separator={separator!r} must be one character, such as ',', ';', '\\t' or ' '.")
    text = re.sub(r"\r\n?", "\n", text)
    if re.search(r"(?m) \{'weight': [^,}\n]+\}$", text):  # as networkx writes edges
        table.comment_above = ["source", "target", "weight"]
    text = re.sub(r"(?m) \{(?:'weight': ([^,}\n]+))?\}$", r" \1", text)
    original = text.split("\n")
    are_numbered = 2 * len(re.findall(r"(?m)^#\d+[,;\t]", text)) >= len(original) - 1  # as in #12,2021-05-01
    lines = [
        "" if COMMENT.match(line) and not (are_numbered and line[1:2].isdecimal()) else line
        for line in original
    ]
    if declared := re.match(r'"?sep=(.)', lines[0], re.I):  # Excel's hint
        separator, lines[0] = separator or declared[1], ""
    filled = [index for index, line in enumerate(lines) if line.strip()]
    table.separator = separator = separator or _separator_of([lines[index] for index in filled[:200]])
    for line in filter(COMMENT.match, original[: min(filled, default=0)]):
        table.comment_above = [cell.strip() for cell in _cells(line.lstrip("#% "), separator)]
    skipped = [Row(k + 1, [line]) for k, line in enumerate(original) if line and not lines[k]]
    if doubtful := [
        row for row in skipped if re.match(rf"#\w+{re.escape(separator)}", row.cells[0]) and row.number > 1
    ]:
        table.remarks.append(
            f"left out {some(doubtful)} as a comment. If it is data, put quotes around its first cell."
        )

    # R's write.table starts each row with its number in quotes, and gives that column no heading.
    if filled[1:] and all(re.match(r'"\d+"', lines[index]) for index in filled[1:]):
        header, first = (_cells(lines[index], separator) for index in filled[:2])
        if len(first) == len(header) + 1 and first[-1]:
            lines[filled[0]] = f'""{separator}{lines[filled[0]]}'
    return _rows(table, lines, separator)


def _rows(table: Table, lines: list[str], separator: str) -> Iterator[Row]:
    prepared = (_prepare(line, separator) + "\n" for line in lines)
    reader = csv.reader(prepared, delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            joined = lines[number - 1 : reader.line_num]
            if joined[1:] and sum(line.count(separator) >= max(len(cells) - 1, 1) for line in joined) > 1:
                raise table.error(
                    f'a quotation mark (") in row {number} joins everything down to row {reader.line_num} '
                    "into one cell. Remove the mark, or the line breaks in that cell."
                )
            yield Row(number, cells)
            number = reader.line_num + 1
    except csv.Error:
        raise table.error(f'row {number} has an enormous cell. Is a quotation mark (") left open?') from None


def _prepare(line: str, separator: str) -> str:
    """Where spaces separate cells, any run of them counts once, and a comment may end the line."""
    return line.replace("\t", " ").split(" # ")[0].strip() if separator == " " else line


def _cells(line: str, separator: str) -> list[str]:
    line = _prepare(line[:10_000], separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def _is_one_date(line: str) -> bool:
    """As 1 May 2021, May 1, 2021 or 2021-05-01 10:30 is, and a month and its count are not."""
    is_whole = re.search(r"\d:\d\d", line) or len(re.findall(r"\w+", line)) > 2
    has_marks = re.search(r"[;|\t]|,(?! +\w)", line)
    return bool(is_whole and re.search(r"\d{4}", line) and not has_marks) and is_date(line.strip('" '))


def _separator_of(lines: list[str]) -> str:
    """The one that cuts the longest run of lines into equally many cells. A comma may be part of a number."""
    if 2 * sum(map(_is_one_date, lines)) >= len(lines):
        return "\t"  # a line list with no other column: its spaces and commas separate nothing

    def longest_run(separator: str) -> int:
        widths = groupby(len(_cells(line.strip(" "), separator)) for line in lines)
        return max((len(list(run)) for width, run in widths if width > 1), default=0)

    commas_may_separate = any(re.search(r"\D,|,\D", line) or " " not in line.strip() for line in lines)
    best = max("\t;|," if commas_may_separate else "\t;| ,", key=longest_run)
    is_spaced = (
        sum(" " in line.strip() for line in lines) >= len(lines) / 2 > sum(best in line for line in lines)
    )
    return " " if is_spaced and longest_run(" ") >= longest_run(best) else best
