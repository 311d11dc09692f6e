"""Which column of a case table holds the time, and what times it holds."""

import re
from datetime import datetime, timedelta
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

from sirlab.data.dates import are_months, is_date, read_dates, spelled_out
from sirlab.data.numbers import holds_numbers, is_number, read_numbers
from sirlab.data.table import Row, Table, some
from sirlab.data.weeks import read_weeks, year_and_week, years_in_seasons
from sirlab.data.words import LABEL, has_no_count, time_kind

DURATION = re.compile(r"\d{1,5} days?(,? \d\d?:\d\d:\d\d(\.\d+)?)?")  # as pandas saves a timedelta
SHORT_NAMES = "T", "SE", "se"  # as plain numbers after the first column, these are tests or standard errors
JOINED = {
    "year month day": "{}-{}-{}",
    "year week": "{}-W{}",
    "season week": "{}-W{}",
    "year month": "{}-{}",
    "year quarter": "{}Q{}",
}


class Times(NamedTuple):
    t: list[float]
    unit: str | None
    start: datetime | None = None  # the date of t = 0
    step: str = "day"  # or "week" or "month", if the file is no more exact than that


def stands_for_a_date(cell: str, kind: str | None = None) -> bool:
    return bool(year_and_week(cell, kind)) or is_date(spelled_out(cell, kind))


def is_value(cell: str) -> bool:
    return is_number(LABEL.sub("", cell)) or stands_for_a_date(cell) or bool(DURATION.fullmatch(cell))


def holds_dates(cells: list[str], kind: str | None = None) -> bool:
    """Numbers such as 20200301 are dates only under the name of a time."""
    cells = [cell for cell in cells[:100] if not has_no_count(cell)]
    dates = [cell for cell in cells if (kind or not is_number(cell)) and stands_for_a_date(cell, kind)]
    return 2 * len(dates) > len(cells)


def kinds_of_time(table: Table) -> dict[str, str | None]:
    """The columns that could be the time, since they hold dates or are named as a time, with their kinds."""
    found = {}
    for order, (name, position) in enumerate(table.columns.items()):
        is_short = order > 0 and Row(0, table.header).cell(position) in SHORT_NAMES
        kind, cells = time_kind(name), table[name]
        kind = None if is_short and not holds_dates(cells, kind) else kind
        sample = [cell for cell in cells[:100] if not has_no_count(cell)]
        values = sum(is_value(cell) or stands_for_a_date(cell, kind) for cell in sample)
        is_named = kind and (kind == "season" or 0 < len(sample) <= 2 * values)
        if is_named or (holds_dates(cells) and (len(set(cells)) > 1 or len(table.columns) == 1)):
            found[name] = kind
    return found


def choose_time(table: Table, kinds: dict[str, str | None]) -> str:
    """The name of the time column. Separate year, month, day or week columns are joined into a new one."""
    dated = [name for name, kind in kinds.items() if kind != "season" and holds_dates(table[name], kind)]
    dated = [name for name in dated if not table[name][0].isalpha()]  # a month's name is only a part
    if len(dated) == 1 and kinds[dated[0]]:
        return dated[0]  # other columns, such as the week, only repeat what the date says
    parts = {kind: name for name, kind in kinds.items()}
    for wanted, form in JOINED.items() if len(parts) == len(kinds) and not dated else ():
        if {*wanted.split()} <= parts.keys():
            return _join(table, [parts[kind] for kind in wanted.split()], form)
    candidates = [name for name, kind in kinds.items() if kind != "season" or len(set(table[name])) > 1]
    if len(candidates) > 1:
        first = min(
            candidates,
            key=lambda name: ("onset" not in name, not kinds[name], bool(re.search("birth|dob", name))),
        )
        raise table.error(f"any of {candidates} could be the time. Choose one, as in time={first!r}.")
    if not candidates:
        raise table.error(
            f"none of the columns {some(map(repr, table.columns), 8)} holds dates or is named as a time. "
            "Name one with time=, or add a column called day or date."
        )
    return candidates[0]


def _join(table: Table, names: list[str], form: str) -> str:
    """Replace the named columns by one of dates, kept in the place of the first."""
    parts = [[LABEL.sub("", cell).removesuffix(".0") for cell in table[name]] for name in names]
    if time_kind(names[0]) == "season":
        for name, cells, pattern in zip(names, parts, [r"\d{4}[-/–_]\d{2,4}", r"\d\d?"], strict=True):
            for cell in [cell for cell in cells if not re.fullmatch(pattern, cell)]:
                raise table.cell_error(name, cell, "must be a season such as 2023/24, with a week's number.")
        seasons = [int(cell[:4]) for cell in parts[0]]
        parts[0] = list(map(str, years_in_seasons(table, seasons, list(map(int, parts[1])))))
    position = table.columns["+".join(names)] = [table.columns.pop(name) for name in names][0]
    for row, *cells in zip(table.rows, *parts, strict=True):
        if is_number(cells[0]) and not all(cells):
            raise table.error(f"{row} needs all of {names}. Fill them in, or delete the row.")
        if is_number(cells[0]):
            row.cells[position] = form.format(*cells)
    return "+".join(names)


def read_times(
    table: Table, name: str, decimal: str | None, dayfirst: bool | None, pattern: str | None, year: int | None
) -> Times:
    """`pattern` is the date_format."""
    import pandas as pd

    kind, cells = (
        time_kind(name) or ("date" if re.search("date|datum|data|fecha", name) else None),
        table[name],
    )
    for cell in filter(has_no_count, dict.fromkeys(cells)):
        raise table.cell_error(name, cell, "is not a time. Fill it in, or delete the row.")
    if all(map(DURATION.fullmatch, cells)):
        return Times((pd.to_timedelta(cells) / timedelta(days=1)).tolist(), "day")
    if not pattern:
        plain = {cell: LABEL.sub("", cell) for cell in dict.fromkeys(cells)}
        if year and kind in ("week", "month") and all(re.fullmatch(r"\d\d?", x) for x in plain.values()):
            plain = _with_years(plain, year, kind)
        plain = {cell: spelled_out(text, kind) for cell, text in plain.items()}
        for row, cell in zip(table.rows, cells, strict=True):
            if plain[cell] != cell:
                row.cells[table.columns[name]] = plain[cell]
        cells = table[name]

    if not pattern and 2 * sum(bool(year_and_week(cell, kind)) for cell in cells[:9]) > len(cells[:9]):
        dates, has_year, step = read_weeks(table, name), True, "week"
    elif pattern or not holds_numbers(cells) or holds_dates(cells):
        dates, has_year = read_dates(table, name, dayfirst, pattern, year)
        step = _step_of(pattern) if pattern else "month" if are_months(cells) else "day"
    else:
        return _plain_times(table, name, kind, decimal)
    start = min(dates.values())
    days = {cell: (date - start) / timedelta(days=1) for cell, date in dates.items()}
    return Times([days[cell] for cell in cells], "day", start if has_year else None, step)


def _step_of(pattern: str) -> str:
    return "day" if re.search("%[djaAuwcx]", pattern) else "week" if re.search("%[UWV]", pattern) else "month"


def _with_years(numbers: dict[str, str], year: int, kind: str) -> dict[str, str]:
    """Put the first week or month in this year, and each of the others within half a year of the last."""
    dated, values = {}, list(map(int, numbers.values()))
    for cell, (before, value) in zip(numbers, pairwise(values[:1] + values), strict=True):
        year += round((before - value) / (53 if kind == "week" else 12))
        dated[cell] = f"{year}-{value:02}"
    return dated


def _plain_times(table: Table, name: str, kind: str | None, decimal: str | None) -> Times:
    times = read_numbers(table, [name], decimal)[name]
    if min(times) > 10_000:
        raise table.cell_error(
            name,
            table[name][0],
            "is too large for a day's number. If these are dates, describe them, as in date_format='%Y%m' "
            "or date_format='%d%m%Y'. If a spreadsheet made them from dates, call the column date.",
        )
    cycle, known = {"week": 53, "month": 12}.get(str(kind), 0), sorted(set(times))
    has_both_ends = cycle >= known[-1] >= cycle - 2 > 2 >= known[0]
    if has_both_ends and max(other - one for one, other in pairwise(known)) > cycle / 2:
        raise table.error(f"the {kind}s may cross a new year. Give the first row's year, as in year=2020.")
    if kind in (None, "time", "date", "season"):
        are_years = all(1500 < time < 2200 for time in times) and any(time % 1 for time in times)
        kind = "year" if are_years else None
    return Times(times, kind, step="number")


def check_order(table: Table, times: Times, groups: list[tuple[str, ...]]) -> None:
    """Sorting would hide a wrong time. It shows as one long step against the run of the others."""
    series: dict[tuple[str, ...], dict[float, Row]] = {}
    for group, time, row in zip(groups, times.t, table.rows, strict=True):
        series.setdefault(group, {}).setdefault(time, row)
    for rows in [rows for rows in series.values() if len(rows) > 2]:
        steps = {(one, other): other - one for one, other in pairwise(rows)}
        direction = 1 if 2 * sum(step > 0 for step in steps.values()) >= len(steps) else -1
        one, other = min(steps, key=lambda pair: direction * steps[pair])
        if direction * (one - other) <= 5 * median_low(map(abs, steps.values())):
            continue
        jump = f"the times jump out of order from {rows[one]} to {rows[other]}"
        if times.step == "number":
            has_cycle = times.unit in ("week", "month")
            way = "give the first row's year, as in year=2020" if has_cycle else "keep counting, or use dates"
            raise table.error(f"{jump}. If they start again there, {way}. Otherwise sort the rows.")
        table.remarks.append(f"{jump}, and the rows were sorted. Look for a mistyped year, or day and month.")
        return
