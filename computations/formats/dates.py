"""Dates and times as people and spreadsheets write them."""

import datetime
import re
from collections.abc import Iterable

from computations.formats.headers import folded

_MONTHS = (
    "jan sty led i",
    "feb lut uno ii",
    "mar maer mrz bre iii",
    "apr kwi dub iv",
    "may maj mai kve v",
    "jun cze cerven cervna vi",
    "jul lip cervenec cervence vii",
    "aug sie srp viii",
    "sep wrz zar ix",
    "oct paz okt rij x",
    "nov lis xi",
    "dec gru dez pro xii",
)
_CLOCK = re.compile(r"(?:^|[ t]+)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)? ?(z|utc|[-+]\d\d(?::?\d\d)?)?$")
_EITHER_WAY = re.compile(r"(\d{1,2})[/-](\d{1,2})[/-](\d{4}|\d\d)")
_SPREADSHEET_ZERO = datetime.datetime(1899, 12, 30)
HOW = "Write it as 2024-03-04 or 04.03.2024"


def _day_part(cell: str) -> str:
    return _CLOCK.sub("", folded(cell).strip()).strip(" ,")


def order_of(cells: Iterable[str]) -> str | None:
    """ "dmy" or "mdy", where a day above 12 shows how the column's slashed dates are meant."""
    found = [match for cell in cells if (match := _EITHER_WAY.fullmatch(_day_part(cell)))]
    orders = {order for match in found for order, part in (("dmy", match[1]), ("mdy", match[2])) if int(part) > 12}
    return orders.pop() if len(orders) == 1 else None


def _month(word: str) -> int:
    fits = [
        (len(start), number)
        for number, starts in enumerate(_MONTHS, 1)
        for start in starts.split()
        if word == start or (word.startswith(start) and not set(start) <= set("ivx"))
    ]
    return max(fits)[1] if fits else 0


def _day(text: str, order: str | None) -> datetime.datetime:
    if re.fullmatch(r"[2-6]\d{4}([.,]\d+)?", text):
        return _SPREADSHEET_ZERO + datetime.timedelta(seconds=round(float(text.replace(",", ".")) * 86400))
    if match := re.fullmatch(r"(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})\.?", text) or re.fullmatch(
        r"(\d{4})(\d\d)(\d\d)", text
    ):
        year, month, day = map(int, match.groups())
    elif match := re.fullmatch(r"(\d{1,2})\. ?(\d{1,2})\. ?(\d{4}|\d\d)(?: ?r\.?)?", text):
        day, month, year = map(int, match.groups())
    elif match := _EITHER_WAY.fullmatch(text):
        day, month, year = map(int, match.groups())
        order = order or order_of([text])
        if order is None and day != month:
            raise ValueError(
                f"is ambiguous: day and month may stand either way. {HOW}, or state the order (--date-order)"
            )
        day, month = (month, day) if order == "mdy" else (day, month)
    elif match := re.fullmatch(r"(\d{1,2})(?:st|nd|rd|th)?[-. ]+([a-z]+)[-., ]+(\d{4}|\d\d)(?: ?r\.?)?", text):
        day, month, year = int(match[1]), _month(match[2]), int(match[3])
    elif match := re.fullmatch(r"(?:[a-z]+,? )?([a-z]+)\.? (\d{1,2})(?:st|nd|rd|th)?,? (\d{4})", text):
        day, month, year = int(match[2]), _month(match[1]), int(match[3])
    else:
        raise ValueError(f"is not a date. {HOW}")
    year += 0 if year > 99 else 2000 if year < 70 else 1900
    try:
        if not 1800 <= year <= 2200:
            raise ValueError
        return datetime.datetime(year, month, day)
    except ValueError:
        raise ValueError(f"is no day of the calendar. {HOW}") from None


def moment(cell: str, order: str | None = None) -> datetime.datetime:
    """The date with its time, if it has one; with a zone only where it states one. Raises ValueError."""
    day, clock = _day(_day_part(cell), order), _CLOCK.search(folded(cell).strip())
    if not clock:
        return day
    hour, minute, second = int(clock[1]), int(clock[2]), int(clock[3] or 0)
    hour = hour % 12 + 12 * (clock[4] == "pm") if clock[4] else hour
    digits = re.sub(r"\D", "", clock[5] or "").ljust(4, "0")
    if hour > 24 or minute > 59 or second > 60 or int(digits[:2]) > 14:
        raise ValueError("is no time of day. Write it as 2024-03-04 09:20")
    day += datetime.timedelta(hours=hour, minutes=minute, seconds=second)
    offset = datetime.timedelta(hours=int(digits[:2]), minutes=int(digits[2:]))
    return day.replace(tzinfo=datetime.timezone(-offset if clock[5].startswith("-") else offset)) if clock[5] else day
