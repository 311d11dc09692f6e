"""Weeks and seasons, as health agencies write them."""

import re
from contextlib import suppress
from datetime import datetime, time
from itertools import pairwise

from epiweeks import Week

from sirlab.data.table import Table

YEAR = r"((?:18|19|20)\d\d)"
YEAR_FIRST = re.compile(rf"{YEAR}(?:[-/_. ]? ?(?:w|wk|week|kw|s|se) ?|[-/_. ]|(?=\d\d$))(\d\d?)", re.I)
WEEK_FIRST = re.compile(rf"(?:(?:w|wk|week|kw|s|se) ?)?(\d\d?)[-/_. ]{YEAR}", re.I)
AMERICAN = re.compile(r"mmwr|epi_?week|\bse\b")


def year_and_week(cell: str, kind: str | None) -> tuple[int, int] | None:
    """2020-W11 is a week anywhere. 2020-11, 2020.11, 202011 and 11/2020 are weeks in a column of weeks."""
    if kind != "week" and "w" not in cell.lower():
        return None
    if found := YEAR_FIRST.fullmatch(cell.removesuffix(".0")):
        return int(found[1]), int(found[2])
    return (int(found[2]), int(found[1])) if (found := WEEK_FIRST.fullmatch(cell)) else None


def read_weeks(table: Table, name: str) -> dict[str, datetime]:
    """The first day of each cell's week.

    ISO weeks start on Monday, and American (MMWR) ones on Sunday. The two give a 53rd week to different
    years, so a change of year may show which these are: the calendar that leaves the shorter gap.
    """
    weeks = {}
    for cell in dict.fromkeys(table[name]):
        if (week := year_and_week(cell, "week")) is None or not (_start(week, "iso") or _start(week, "cdc")):
            raise table.cell_error(name, cell, "is not a week of that year, or is unlike the others.")
        weeks[cell] = week
    # A spreadsheet saves 2019.50 as 2019.5.
    tens = {cell: (y, 10 * w if re.fullmatch(r"\d{4}\.\d", cell) else w) for cell, (y, w) in weeks.items()}
    calendars = ["cdc", "iso"] if AMERICAN.search(name) else ["iso", "cdc"]
    readings = [
        (calendar, {cell: start for cell, week in each.items() if (start := _start(week, calendar))})
        for calendar in calendars
        for each in (weeks, tens)
    ]
    calendar, starts = min(readings, key=lambda reading: _untidiness(set(reading[1].values())))
    for cell in weeks.keys() - starts.keys():
        raise table.cell_error(name, cell, "is not a week in the calendar of the others.")
    if calendar != calendars[0]:
        which = "American (MMWR)" if calendar == "cdc" else "ISO"
        table.remarks.append(f"the change of year fits only the {which} calendar of weeks, so that was used.")
    return starts


def _start(week: tuple[int, int], calendar: str) -> datetime | None:
    with suppress(ValueError):
        return datetime.combine(Week(*week, calendar).startdate(), time())
    return None


def _untidiness(starts: set[datetime]) -> tuple[int, int]:
    """It is least for the reading with the most distinct weeks, and then the fewest gaps between them."""
    return -len(starts), sum((other - one).days > 7 for one, other in pairwise(sorted(starts)))


def years_in_seasons(table: Table, seasons: list[int], weeks: list[int]) -> list[int]:
    """The calendar year of each week, given the year in which its season, such as 2023/24, starts.

    Agencies start a season anywhere from week 21 to week 40, so weeks between those must be in order.
    """
    first = weeks[seasons.index(max(seasons))]
    first = first if 21 <= first < 40 else 40
    years = [season + (week < first) for season, week in zip(seasons, weeks, strict=True)]
    listed = list(dict.fromkeys(zip(years, weeks, strict=True)))
    if any(21 <= week < 40 for week in weeks) and listed != sorted(listed):
        raise table.error(
            "the rows do not show in which week a season starts. Sort them from oldest to newest, or add a "
            "column for the year. If the weeks are counted from the season's start, use dates instead."
        )
    return years
