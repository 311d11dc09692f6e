"""Which column of a case table holds the time, and what times it holds."""

import re
from datetime import timedelta
from itertools import pairwise

from sirlab.data.dates import as_date, is_date, read_dates
from sirlab.data.numbers import holds_numbers, is_number, read_numbers
from sirlab.data.table import Table, is_missing, plain_name, some

TIME_WORDS = {
    "time": "t time times timestamp datetime step zeit temps tiempo tempo",
    "date": "date dates datum fecha data daterep",
    "hour": "hour hours",
    "day": "day days tag jour dia día giorno dag",
    "week": "week weeks wk epiweek woche kw semaine semana settimana",
    "month": "month months monat mois mes mês mese maand",
    "year": "year years jahr année año ano anno jaar",
}
KINDS = {word: kind for kind, words in TIME_WORDS.items() for word in words.split()}
QUALIFIERS = "no nr number of the in iso epi mmwr report onset outbreak decimal current"
LABEL = re.compile(rf"^({'|'.join(KINDS)}|d|w)[ _]?(?=\d+$)", re.I)  # the "Day " of "Day 3"
DURATION = re.compile(r"(\d{1,6}) days?(?:,? (\d\d?):(\d\d):(\d\d(?:\.\d+)?))?")  # a saved timedelta


def time_kind(name: str) -> str | None:
    """What a column's name says it holds: "day" for "Day number" or "Time (days)", None for "day_cases"."""
    words = re.findall(r"[^\W_]+", re.split(r"_(?:since|from|after|ending|starting)", plain_name(name))[0])
    kinds = [KINDS.get(word) for word in words if word not in QUALIFIERS.split()]
    return kinds[-1] if kinds and all(kinds) else None


def is_value(cell: str) -> bool:
    return (
        is_number(LABEL.sub("", cell)) or is_date(as_date(cell, "", None)) or bool(DURATION.fullmatch(cell))
    )


def choose_time(table: Table) -> str:
    """The name of the time column. Separate year, month, day or week columns are joined into a new one."""
    sample = {name: [cell for cell in table[name][:100] if not is_missing(cell)] for name in table.columns}
    usable = [name for name, cells in sample.items() if 0 < len(cells) <= 2 * sum(map(is_value, cells))]
    named = [name for name in usable if time_kind(name)]
    hinted = [name for name in usable if name in named or name.endswith("onset")]
    spelled = {name: [as_date(cell, name, time_kind(name)) for cell in sample[name]] for name in hinted}
    dated = [name for name in usable if are_dates(spelled.get(name, sample[name]))]
    dated = [name for name in dated if name in named or len(set(sample[name])) > 1]  # not an export stamp
    if len(dated) > 1:
        dated = [name for name in dated if not re.search(r"birth|born|\bdob\b", name)] or dated
    parts = {time_kind(name): name for name in named}
    if "t" in named:
        return "t"
    if parts.keys() <= {"year", "month", "day", "week"} and set(dated) <= {parts.get("month")}:
        for kinds, form in [("year month day", "{}-{}-{}"), ("year week", "{}-W{}"), ("year month", "{}-{}")]:
            if set(kinds.split()) <= parts.keys():
                return _join(table, [parts[kind] for kind in kinds.split()], form)
    candidates = [name for name in dated if name in named and time_kind(name) != "month"]
    candidates = candidates or list(dict.fromkeys(dated + named))
    candidates.sort(key=lambda name: "onset" not in name)
    if len(candidates) > 1:
        raise table.error(f"any of {candidates} could be the time. Choose one, as in time={candidates[0]!r}.")
    if candidates:
        return candidates[0]
    for name in table.columns:
        if time_kind(name):
            return name  # its cells are unreadable, and the message about them will say so
    if len(usable) > 1 and _in_order([float(c) for c in sample[usable[0]] if re.fullmatch(r"\d+\.?\d*", c)]):
        table.remarks.append(f"took the times from column {usable[0]!r}. Name it in time= to confirm.")
        return usable[0]
    raise table.error(
        f"none of the columns {some(map(repr, table.columns), 8)} looks like a time. Name one with time=, or "
        "add a column called day or date."
    )


def read_times(
    table: Table,
    name: str,
    decimal: str | None,
    dayfirst: bool | None,
    date_format: str | None,
    year: int | None,
) -> tuple[list[float], dict[str, str | None]]:
    """The times, with their unit and the date of t = 0 as far as the file tells."""
    position, unit = table.columns[name], time_kind(name)
    for row in table.rows:
        if is_missing(cell := row.cell(position)):
            raise table.cell_error(name, cell, "is not a time. Fill it in, or delete the row.")
        if not date_format and (spelled_out := as_date(LABEL.sub("", cell), name, unit)) != cell:
            row.cells[position] = spelled_out

    if all(durations := [DURATION.fullmatch(cell) for cell in table[name]]):
        parts = [map(float, duration.groups("0")) for duration in durations if duration]
        return [d + (h + (m + s / 60) / 60) / 24 for d, h, m, s in parts], {"time_unit": "day", "start": None}
    if date_format or not holds_numbers(table[name]) or are_dates(table[name][:100]):
        dates, year_known = read_dates(table, name, dayfirst, date_format, year)
        start = min(dates)
        shown = start.isoformat(" ").removesuffix(" 00:00:00") if year_known else None
        return [(date - start) / timedelta(days=1) for date in dates], {"time_unit": "day", "start": shown}

    times = read_numbers(table, [name], decimal)[name]
    if len(set(times)) == len(times) and not _in_order(times):
        last = max(times)
        if last in (12, 28, 29, 30, 31, 52, 53, 365, 366) and {last, 1} in map(set, pairwise(times)):
            raise table.error(
                f"column {name!r} starts again at 1 after {last:g}. Keep counting ({last + 1:g}, ...), use "
                "dates, or add columns for the year and, with days, the month."
            )
    if min(times) > 10_000:
        table.remarks.append(
            f"the times, such as {table[name][0]}, were read as plain numbers. If they stand for dates, "
            "describe them, as in date_format='%Y%m' or date_format='%d%m%Y'. If a spreadsheet "
            "made them from dates, call the column date."
        )
    if unit in (None, "time", "date"):
        unit = "year" if all(1500 < time < 2200 for time in times) else None
    return times, {"time_unit": unit, "start": None}


def are_dates(cells: list[str]) -> bool:
    return 2 * sum(map(is_date, cells)) > len(cells)


def _in_order(times: list[float]) -> bool:
    return times in (sorted(times), sorted(times, reverse=True))


def _join(table: Table, names: list[str], form: str) -> str:
    """Replace the named columns by one of dates, kept in the place of the first."""
    positions = [table.columns.pop(name) for name in names]
    for row in table.rows:
        parts = [LABEL.sub("", row.cell(position)).removesuffix(".0") for position in positions]
        if all(parts) and is_number(parts[0]):
            row.cells[positions[0]] = form.format(*parts)
        elif is_number(parts[0]):
            raise table.error(f"{row} needs all of {names}. Fill them in, or delete the row.")
    table.columns["+".join(names)] = positions[0]
    return "+".join(names)
