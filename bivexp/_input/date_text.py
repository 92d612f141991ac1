"""Dates and times of day in text, as people and spreadsheets write them."""

import datetime
import re
from typing import NamedTuple

_MONTHS = "january february march april may june july august september october november december"
_MONTH_OF = {
    spelling: number
    for number, name in enumerate(_MONTHS.split(), start=1)
    for spelling in (name, name[:3], name[:4])
}
_FILLER = re.compile(
    r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)\b|\b(?:at|of)\b"
)
_TIME = re.compile(
    r"(?:(?<=\d)t|\b)(?P<hour>\d\d?)"
    r"(?::(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?|(?= ?[ap]\.?m\b))"
    r" ?(?:(?P<half>[ap])\.?m\b\.?)?"
    r" ?(?P<utc>z\b|utc|gmt)? ?(?:(?P<offset>[-+]\d\d?):?(?P<rest>\d\d)?\b)?"
)
_COMPACT = re.compile(r"^(\d{4})(\d\d)(\d\d)(?:[t ]?(\d\d)(\d\d)(\d\d)?)?(?=$|z|[-+ ])")
#: A year of two digits is in this century if it is below this, as in POSIX.
_PIVOT = 69


class Readings(NamedTuple):
    """What a text means if days come before months, and if after; None where it is no date."""

    day_first: datetime.datetime | None
    month_first: datetime.datetime | None


def _time_of_day(found: re.Match[str]) -> tuple[datetime.timedelta, datetime.timezone | None]:
    hour, minute = int(found["hour"]), int(found["minute"] or 0)
    second = float((found["second"] or "0").replace(",", "."))
    if hour > (12 if found["half"] else 24) or max(minute, second) >= 60:
        raise ValueError
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"] == "p")
    zone, offset = None, found["offset"] or "+0"
    if found["utc"] or found["offset"]:
        minutes = int(offset[0] + (found["rest"] or "0"))
        zone = datetime.timezone(datetime.timedelta(hours=int(offset), minutes=minutes))
    return datetime.timedelta(hours=hour, minutes=minute, seconds=second), zone


def _orders(words: list[str]) -> list[tuple[str, str, str]]:
    """The year, month and day if days come first, and if months do."""
    first, second, third = words
    if len(first) == 4 and first.isdigit():
        return [(first, second, third)] * 2
    if first.isalpha() or second.isalpha():
        return [(third, *sorted((first, second), key=str.isdigit))] * 2  # type: ignore[list-item]
    return [(third, second, first), (third, first, second)]


def _date(year: str, month: str, day: str) -> datetime.datetime | None:
    try:
        century = {4: 0, 2: 2000 if int(year) < _PIVOT else 1900}[len(year)]
        return datetime.datetime(century + int(year), _MONTH_OF.get(month) or int(month), int(day))
    except (KeyError, ValueError):
        return None


def readings_of(text: str) -> Readings:
    """The readings of a folded text."""
    if compact := _COMPACT.match(text):
        date, time = compact.groups()[:3], filter(None, compact.groups()[3:])
        text = f"{'-'.join(date)} {':'.join(time)}{text[compact.end() :]}"
    try:
        time_of_day, zone = datetime.timedelta(), None
        if found := _TIME.search(text):
            time_of_day, zone = _time_of_day(found)
            text = f"{text[: found.start()]} {text[found.end() :]}"
        orders = _orders(re.findall(r"[^\W\d]+|\d+", _FILLER.sub(" ", text)))
    except ValueError:
        return Readings(None, None)
    dates = (_date(*order) for order in orders)
    return Readings(*(date and date.replace(tzinfo=zone) + time_of_day for date in dates))
