"""Dates and times as people and spreadsheets write them."""

import re
from contextlib import suppress
from datetime import datetime, time, timedelta
from functools import lru_cache

from stopwise.adapters.tables.cells import Cell, clean
from stopwise.adapters.tables.options import DateOrder

# What a date means under each order of its parts. The key None serves for every order.
Readings = dict[DateOrder | None, datetime]

_EXCEL_EPOCH = datetime.fromisoformat("1899-12-30")
# From 1954 to 2118. A smaller number is more likely a year or a mistake.
_EXCEL_DAYS = (20_000, 80_000)
_FIRST_YEAR_OF_1900S = 69

# How each month's name begins in English, German, French, Spanish, Italian, Dutch and Portuguese.
_MONTHS = (
    "jan|jän|ene|gen",
    "feb|fév|fev",
    "mar|mär|mrz|maa|mrt",
    "apr|avr|abr",
    "may|mai|mag|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aoû|ago",
    "sep|set",
    "oct|okt|ott|out",
    "nov",
    "dec|dez|déc|dic",
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:.*)?|\d{8}(?:T\d{4}.*)?")
_TIME = re.compile(
    r"(?:^|,? (?:at )?|t)(\d\d?)(?::(\d\d)(?::(\d\d)(?:[.,]\d+)?)?|(?= ?[ap]\.?m))"
    r" ?(?:([ap])\.?m\.?)? ?(z|utc|gmt)?([-+]\d\d(?::?\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]? ")
_NUMERIC = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})\.?")
_WORDS = re.compile(r"(\d+)(?:st|nd|rd|th)?|([^\W\d]+)")
_SERIAL = re.compile(r"\d{5}(?:[.,]\d+)?")


def date_readings(cell: Cell) -> Readings:
    """Every instant that a cell could mean, without a zone unless it names one."""
    text = clean(cell)
    if len(text) > 60:
        return {}
    with suppress(ValueError):
        if _ISO.fullmatch(text):
            return {None: datetime.fromisoformat(text)}
    if _SERIAL.fullmatch(text):
        days = float(text.replace(",", "."))
        moment = _EXCEL_EPOCH + timedelta(seconds=round(days * 86400))
        return {None: moment} if _EXCEL_DAYS[0] <= days <= _EXCEL_DAYS[1] else {}
    text = text.lower()
    if not (clock := _TIME.search(text)):
        return dict(_days(text))
    try:
        since_midnight, zone = _clock(clock), _zone(clock)
    except ValueError:
        return {}
    days_read = _days(text[: clock.start()])
    return {order: (day + since_midnight).replace(tzinfo=zone.tzinfo) for order, day in days_read}


def _clock(found: re.Match[str]) -> timedelta:
    hour, minute, second = int(found[1]), int(found[2] or 0), int(found[3] or 0)
    if found[4] and hour <= 12:
        hour = hour % 12 + 12 * (found[4] == "p")
    if (hour, minute, second) != (24, 0, 0):
        time(hour, minute, second)  # raises if there is no such time
    return timedelta(hours=hour, minutes=minute, seconds=second)


def _zone(found: re.Match[str]) -> time:
    return time.fromisoformat(f"00:00{found[6] or ('Z' if found[5] else '')}")


@lru_cache(maxsize=20_000)
def _days(text: str) -> tuple[tuple[DateOrder | None, datetime], ...]:
    found = []
    for order, (year, month, day) in _orders(_WEEKDAY.sub("", text)).items():
        if len(year) == 2:
            year = ("19" if int(year) >= _FIRST_YEAR_OF_1900S else "20") + year
        with suppress(ValueError):
            found.append((order, datetime.fromisoformat(f"{year}-{month:0>2}-{day:0>2}")))
    return tuple(found)


def _orders(text: str) -> dict[DateOrder | None, tuple[str, str, str]]:
    """The year, month and day under each order that the spelling allows."""
    if numeric := _NUMERIC.fullmatch(text):
        first, mark, second, third = numeric.groups()
        if len(first) == 4:
            return {None: (first, second, third)}
        orders: dict[DateOrder | None, tuple[str, str, str]] = {"day-first": (third, second, first)}
        # Nobody who writes dots puts the month first.
        if mark != ".":
            orders["month-first"] = (third, first, second)
        if mark == "-" and len(third) == 2:
            orders["year-first"] = (first, second, third)
        return orders
    tokens = _WORDS.findall(text)
    numbers = [number for number, _ in tokens if number]
    words = [word for _, word in tokens if word not in ("", "of", "de")]
    if len(numbers) != 2 or len(words) != 1:
        return {}
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    months = (str(number) for number, name in enumerate(_MONTHS, 1) if re.match(name, words[0]))
    return {None: (year, next(months, ""), day)}
