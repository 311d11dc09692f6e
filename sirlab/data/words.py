"""The words that the readers know, in the names of columns and in cells."""

import re

TIME_WORDS = {
    "time": "t time times timestamp datetime step zeit temps tiempo tempo",
    "date": "date dates datum fecha data daterep onset",
    "hour": "hour hours",
    "day": "day days tag jour dia día giorno dag",
    "week": "week weeks wk epiweek woche kw mw semaine semana settimana se",
    "month": "month months monat mois mes mês mese maand",
    "quarter": "quarter quartal trimestre",
    "season": "season saison temporada stagione",
    "year": "year years jahr année año ano anno jaar",
}
KINDS = {word: kind for kind, words in TIME_WORDS.items() for word in words.split()}
QUALIFIERS = re.compile("no|nr|number|of|the|in|iso|epi|mmwr|report|outbreak|decimal")
LABEL = re.compile(rf"^({'|'.join(KINDS)}|d|w|q)[ _]?(?=\d+$)", re.I)  # the "Day " of "Day 3"

# Columns of a table of cases.
COUNT = re.compile(r"(.*_)?(cases|deaths|count|n|freq(uency)?|incidence|casos|casi|cas|fälle|anzahl.*)(_.*)?")
NOT_A_COUNT = re.compile(
    r"(.*_)?(id|uid|case_no|code\d?|fips|zip|age|sex|gender|lat|latitude|long?|longitude|population)_?"
)
REGION = re.compile(
    r"(.*[_/])?(country|state|province|region|county|district|city|town|location|entity)(_name)?"
)

# Columns of a list of contacts.
_PERSON = "((node|person|id|name|student|individual|participant|patient|vertex|user|case|contact|friend)s?)"
INFECTOR = re.compile(rf"(infector|infected_?by|infected\.by|source_case|parent|ancestor)_?{_PERSON}*")
SOURCE = re.compile(
    rf"(source|src|from|ego|sender)_?{_PERSON}*|{INFECTOR.pattern}|{_PERSON}+_?[1a](_id)?|i|u|v1"
)
TARGET = re.compile(rf"(target|dst|to|alter|infectee|receiver)_?{_PERSON}*|{_PERSON}+_?[2b](_id)?|j|v|v2")
ANYONE = re.compile(rf"{_PERSON}(_?{_PERSON})*")
WEIGHT = re.compile(
    r"(.*[\W_])?(w|weights?|value|duration|strength|count|frequency|seconds|minutes|hours)([\W_].*)?"
)

# Cells.
MISSING = {"", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "missing", "?", ".", ".."}
# A dash, and what the CDC, Eurostat and the UK's ONS write for a count that is withheld or was not collected.
WITHHELD = {"-", "–", "—", "x", "n", "u", "nn", "np", "nc", "nr", "nd", "n.d.", "*", ":", "[x]", "[c]", "[z]"}
NOBODY = re.compile(r"unknown|not known|index( case)?|imported|primary|community|[-–—]|#\w+[!?]", re.I)
NOTE = re.compile(r"\*|[^\W\d]+:( |$)")  # "* estimated", "Source: ..."
TOTAL = re.compile(
    r"(grand |sub-?)?(total[se]?|totaal|sum|summe|(ins)?gesamt|mean|average|alle?|overall|tous|todos)\b",
    re.I,
)


def plain_name(cell: str) -> str:
    return "_".join(cell.lower().split())


def time_kind(name: str) -> str | None:
    """What a column's name says it holds: "day" for "Day number" or "Time (days)", None for "day_cases"."""
    subject = re.split(r"_(?:since|from|after|ending|starting|beginning)", plain_name(name))[0]
    subject = re.sub("^melde|^current_(?=mmwr)", "", subject)  # as the RKI and the CDC write them
    kinds = [KINDS.get(word) for word in re.findall(r"[^\W_]+", subject) if not QUALIFIERS.fullmatch(word)]
    return kinds[-1] if kinds and all(kinds) else None


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def has_no_count(cell: str) -> bool:
    return is_missing(cell) or cell.lower() in WITHHELD
