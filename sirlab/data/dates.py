"""Dates in their usual spellings. dateutil reads each one, by a rule that is chosen for the whole column."""

import re
from collections import Counter
from contextlib import suppress
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import pairwise

from dateutil import parser  # type: ignore[import-untyped]

from sirlab.data.numbers import is_number
from sirlab.data.table import Table

MONTH_NAMES = """
    january february march april may june july august september october november december
    janvier février mars avril mai juin juillet août septembre octobre novembre décembre
    januar februar märz april mai juni juli august september oktober november dezember
    enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre
    janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro
    gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre
"""
ENGLISH = MONTH_NAMES.split()[:12]
# Each name, and each abbreviation of three letters or more, in English.
MONTHS = {name[:end]: ENGLISH[i % 12] for i, name in enumerate(MONTH_NAMES.split()) for end in range(3, 10)}
# 8/3/2020, 8.3.20 or 8/3, but not the age group 5-9.
DAY_AND_MONTH = re.compile(
    r"(?<![\dWw/.:-])(\d\d?)([/.]|-(?=\d+-)) ?(\d\d?)(?:\2 ?(\d{4}|\d\d)|\.)?(?![\d/.:-])"
)
ISO_WEEK = re.compile(r"(\d{4})[-/ _]?w(?:eek|k)? ?(\d\d?)(?:-?([1-7]))?", re.I)
DEFAULT, OTHER_DEFAULT = datetime(2000, 1, 1), datetime(2004, 1, 2)  # these fill in what a date leaves out
SPREADSHEET_DAY_ZERO = datetime(1899, 12, 30)
LATEST_YEAR = 2039  # that two digits stand for


def is_date(cell: str) -> bool:
    """Whether the cell looks like a date, and not like a number or a word."""
    if len(cell) > 60 or is_number(cell):
        return False
    return any(_parse(cell, dayfirst) for dayfirst in (True, False))


def spelled_out(cell: str, kind: str | None) -> str:
    """Write as a date what stands for one, in a column of this kind: 2020Q1, 43898, 202011."""
    if period := re.fullmatch(r"(\d{4}-\d\d-\d\d)/\d{4}-\d\d-\d\d", cell):  # a week, as pandas saves it
        return period[1]
    if quarter := re.fullmatch(r"(\d{4})[- ]?Q([1-4])", cell):
        return f"{quarter[1]}-{3 * int(quarter[2]) - 2:02}"
    if re.fullmatch(r"(1[6-9]|20)\d\d[01]\d[0-3]\d(\.0)?", cell):
        return f"{cell[:4]}-{cell[4:6]}-{cell[6:8]}"
    if month := re.fullmatch(rf"((?:19|20)\d\d)M{'?' * (kind == 'month')}([01]\d)", cell):
        return f"{month[1]}-{month[2]}"
    if kind in ("month", "date") and (month := re.fullmatch(r"(\d\d?)[/.-]((?:19|20)\d\d)", cell)):
        return f"{month[2]}-{month[1]:0>2}"
    if kind == "date" and re.fullmatch(r"[1-6]\d{4}([.,]\d+)?", cell):
        return str(SPREADSHEET_DAY_ZERO + timedelta(float(cell.replace(",", "."))))
    if kind == "date" and re.fullmatch(r"(0?[1-9]|[1-3]\d)\.[01]?\d", cell):
        return f"{cell}."  # 8.3 is 8 March
    return cell


def read_dates(
    table: Table, name: str, dayfirst: bool | None, date_format: str | None, year: int | None
) -> tuple[dict[str, datetime], bool]:
    """The date in each of the column's cells, and whether their year is known."""
    cells = list(dict.fromkeys(table[name]))
    day = "1-" if _are_months_with_short_years(cells) else ""
    order = dayfirst if dayfirst is not None or date_format else _day_comes_first(table, name, cells)

    def read(cell: str, default: datetime) -> datetime:
        found = _strptime(cell, date_format, default) if date_format else _parse(day + cell, order, default)
        if found is None and date_format:
            raise table.cell_error(name, cell, f"is not a date with date_format={date_format!r}.")
        if found is None:
            advice = "Correct it, or describe them all, as in date_format='%d/%m/%Y'."
            raise table.cell_error(name, cell, f"is not a date like the others. {advice}")
        return found

    dates = [read(cell, DEFAULT) for cell in cells]
    lacking = [_lacks(date, read(cell, OTHER_DEFAULT)) for cell, date in zip(cells, dates, strict=True)]
    usual = Counter(lacking).most_common(1)[0][0]
    for cell, part in zip(cells, lacking, strict=True):
        if part != usual:
            problem = f"has no {part}, unlike" if part else f"has a {usual}, unlike"
            raise table.cell_error(name, cell, f"{problem} the other dates. Write them all alike.")
    if usual == "year":
        # The gaps between the dates are known, unless a 29 February may fall among them.
        readings = [
            found for first in ([year] if year else [2001, 2003, 2004]) if (found := _from(first, dates))
        ]
        if len({tuple(date - found[0] for date in found) for found in readings}) != 1:
            problem = "has no year, and leap years matter here. Give this row's year, as in year=2020."
            raise table.cell_error(name, cells[0], problem)
        dates = readings[0]
    elif "%y" in date_format if date_format else not any(re.search(r"\d{4}", cell) for cell in cells):
        dates = _in_one_century(dates)
    return dict(zip(cells, dates, strict=True)), usual != "year" or year is not None


def are_months(cells: list[str]) -> bool:
    """Whether each cell names a month, and no day in it."""
    cells = list(dict.fromkeys(cells))
    readings = ((_parse(cell, True), _parse(cell, True, OTHER_DEFAULT)) for cell in cells)
    return all(a and b and a.day != b.day for a, b in readings) or _are_months_with_short_years(cells)


def _day_comes_first(table: Table, name: str, cells: list[str]) -> bool:
    numeric = [match for cell in cells if (match := DAY_AND_MONTH.search(cell))]
    short_years = {match[4] for match in numeric if match[4] and len(match[4]) == 2}
    starts = {int(match[1]) for match in numeric}
    if len(short_years) > len(starts) and starts != {1}:  # 20-03-08, 20-03-09: the "year" moves fastest
        pattern = numeric[0][2].join(["%y", "%m", "%d"])
        advice = f"If so, pass date_format={pattern!r}; if not, pass dayfirst=True or dayfirst=False."
        raise table.cell_error(name, numeric[0].string, f"may begin with its year. {advice}")
    day_first = sum(int(match[1]) > 12 for match in numeric)
    month_first = sum(int(match[3]) > 12 for match in numeric)
    doubtful = [match for match in numeric if int(match[1]) != int(match[3]) and match[2] != "."]
    if doubtful and not day_first and not month_first:
        raise table.cell_error(
            name,
            doubtful[0].string,
            "could have the day or the month first, and no other row shows which. "
            "Pass dayfirst=True for day/month, or dayfirst=False for month/day.",
        )
    return day_first >= month_first


def _are_months_with_short_years(cells: list[str]) -> bool:
    """Excel shows monthly dates as Jan-20, Feb-20: there 20 is a year, not a day."""
    alike = all(re.fullmatch(r"[^\W\d]+\.?-\d\d", cell) for cell in cells)
    return alike and len(cells) > 2 and all(one[:-3] != other[:-3] for one, other in pairwise(cells))


def _lacks(one: datetime, other: datetime) -> str | None:
    """What a cell leaves out, given how it reads with each of the two defaults."""
    return "year" if one.year != other.year else "day" if one.day != other.day else None


def _in_one_century(dates: list[datetime]) -> list[datetime]:
    """Years of two digits get the centuries that bring them closest together."""
    years = sorted({date.year % 100 for date in dates})
    last, _ = max(pairwise([*years, years[0] + 100]), key=lambda pair: pair[1] - pair[0])
    last = LATEST_YEAR - (LATEST_YEAR - last) % 100
    return [date.replace(year=last - (last - date.year) % 100) for date in dates]


def _from(year: int, dates: list[datetime]) -> list[datetime] | None:
    """Put the first date in this year, and each of the others within half a year of the one before."""
    placed = []
    for before, date in pairwise([dates[0], *dates]):
        year += round((before - date).days / 366)
        try:
            placed.append(date.replace(year=year))
        except ValueError:
            return None
    return placed


def _strptime(cell: str, pattern: str, default: datetime) -> datetime | None:
    """Python ignores a week that has no weekday, and takes a missing year for 1900."""
    if "%V" in pattern:
        pattern = pattern.replace("%Y", "%G")
    if re.search("%[UWV]", pattern) and not re.search("%[aAuw]", pattern):
        cell, pattern = f"{cell} {7 if '%U' in pattern else 1}", f"{pattern} %u"
    if not re.search("%[yYGcx]", pattern):
        cell, pattern = f"{cell} {default.year}", f"{pattern} %Y"
    with suppress(ValueError, re.error):
        return datetime.strptime(cell, pattern).replace(tzinfo=None)
    return None


@lru_cache(maxsize=4096)
def _parse(cell: str, dayfirst: bool | None, default: datetime = DEFAULT) -> datetime | None:
    def year_first(match: re.Match[str]) -> str:
        day, month = (match[1], match[3]) if dayfirst else (match[3], match[1])
        year = match[4] or str(default.year)
        return f"{'20' if len(year) == 2 else ''}{year}-{month}-{day}"

    with suppress(ValueError, OverflowError):
        if week := ISO_WEEK.fullmatch(cell):
            return datetime.fromisocalendar(int(week[1]), int(week[2]), int(week[3] or 1))
        text = re.sub(r"[年月]", "-", cell.lower()).replace("日", "").replace(" de ", " ")
        text = DAY_AND_MONTH.sub(year_first, text)
        if start := re.match(r"(\d{4})[/.-](\d\d?)", text):  # dateutil would swap 2020-13-01 round
            datetime(int(start[1]), int(start[2]), 1)
        text = re.sub(r"([^\W\d]{3,})\.?", lambda word: MONTHS.get(word[1], word[1]), text)
        # dateutil makes a date of almost anything, "1-7 March" included, so check the shape first.
        day = re.split(r"[t ,]+\d\d?(?::\d\d| ?[ap]m)", text)[0]
        numbers = len(re.findall(r"\d+", day))
        has_month = re.search("|".join(ENGLISH), day) and not re.search(r"\d ?[-–] ?\d", day)
        if (has_month and numbers <= 2) or (re.search(r"\d{4}[/.-]\d", day) and numbers <= 3):
            return parser.parse(text, default=default, ignoretz=True)
    return None
