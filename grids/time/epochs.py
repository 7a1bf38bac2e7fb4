"""The epoch and calendar of a time axis that leaves them out: from elsewhere, or from the user."""

import re
from dataclasses import replace

import numpy as np

from grids.errors import GridError
from grids.stated import Stated
from grids.storage import File, Header
from grids.time.calendars import (
    REAL_CALENDAR,
    Stamp,
    calendar_name,
    decode,
    is_decodable,
    stated_calendar,
)

# CROCO and UCLA-ROMS give time in such units, with no epoch.
_DURATION = re.compile(r"(sec|second|minute|hour|day)s?|s", re.IGNORECASE)
_DATE = re.compile(r"\d{4}[-/]\d\d?[-/]\d\d?([ T]\d\d?:\d\d.*)?")
_EPOCH_ATTRIBUTES = ("model_reference_date", "reference_date", "time_origin", "origin_date")
# The standard calendar and the proleptic one differ only before this year.
_GREGORIAN_SINCE = 1583


def is_duration(header: Header) -> bool:
    """Whether the units are a step of time, with no date to count from."""
    return bool(_DURATION.fullmatch(header.text("units")))


def check_stated(stated: Stated) -> None:
    """Refuse an epoch or a calendar that could not be used with any file."""
    epoch = stated.epoch
    if epoch is not None and not (_DATE.fullmatch(epoch) and is_decodable(f"days since {epoch}")):
        raise GridError(
            f'The epoch "{epoch}" is not a date. Write it like epoch = "2000-01-31" in [grid], '
            'or with a time, like "2000-01-31 18:00".'
        )
    if stated.calendar is not None and not (stated.calendar and calendar_name(stated.calendar, [])):
        raise GridError(
            f'The calendar "{stated.calendar}" is unknown. Give standard, proleptic_gregorian, '
            'noleap, all_leap, 360_day or julian, as calendar = "noleap" in [grid].'
        )


def completed(file: File, header: Header, stated: Stated, notes: list[str]) -> Header:
    """`header` with an epoch in its units, and with what the user states. None is ever assumed."""
    has_own = header.has_epoch and (not stated.epoch or is_decodable(header.text("units")))
    if has_own and not (stated.epoch or stated.calendar):
        return header
    own_calendar = calendar_name(stated_calendar(header), []) if stated_calendar(header) else None
    if stated.calendar and not own_calendar:
        header = _with(header, calendar=stated.calendar)
    if not has_own:
        header = _with_epoch(file, header, stated.epoch, notes)
    elif stated.epoch and _origin(file, header) != _origin(file, _since(header, stated.epoch)):
        raise file.error(
            f'"{header.name}" is in "{header.text("units")}", which contradicts the epoch '
            f"{stated.epoch}. Remove epoch from [grid], or correct the file's units."
        )
    if stated.calendar and own_calendar:
        both = {own_calendar, calendar_name(stated.calendar, [])}
        is_real = both == {"standard", REAL_CALENDAR}
        if len(both) > 1 and not (is_real and _origin(file, header).year >= _GREGORIAN_SINCE):
            raise file.error(
                f'"{header.name}" has the calendar "{stated_calendar(header)}", not '
                f'"{stated.calendar}". Remove calendar from [grid], or correct the file.'
            )
    return header


def _with_epoch(file: File, header: Header, epoch: str | None, notes: list[str]) -> Header:
    texts = [header.text("long_name").partition(" since ")[2], header.text("time_origin")]
    texts += [str(file.attribute(name)).strip() for name in _EPOCH_ATTRIBUTES]
    epochs = [text.replace("/", "-") for text in texts if _DATE.fullmatch(text)]
    origins = {_origin(file, _since(header, each)) for each in epochs}
    if epoch:
        if origins and _origin(file, _since(header, epoch)) not in origins:
            raise file.error(
                f"it states that time is counted from {epochs[0]}, which contradicts the epoch "
                f"{epoch}. Remove epoch from [grid], or correct the file."
            )
        return _since(header, epoch)
    if not epochs:
        raise file.error(
            f'"{header.name}" is in "{header.text("units")}", and the file does not say since '
            'when. State the date on which the run\'s time was 0, as epoch = "2000-01-01" in '
            "[grid]."
        )
    if len(origins) > 1:
        raise file.error(
            f"it states several epochs ({', '.join(epochs)}). "
            f'State the true one, as epoch = "{epochs[0]}" in [grid].'
        )
    notes.append(f'"{header.name}" is counted from {epochs[0]}, which the file states elsewhere.')
    return _since(header, epochs[0])


def _since(header: Header, epoch: str) -> Header:
    return _with(header, units=f"{header.text('units').split()[0]} since {epoch}")


def _with(header: Header, **attributes: str) -> Header:
    return replace(header, attributes=header.attributes | attributes)


def _origin(file: File, header: Header) -> Stamp:
    return decode(file, header, np.zeros(1), [])[0]
