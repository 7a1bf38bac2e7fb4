"""Which part of the year each record of a CF climatology stands for."""

import re

from grids.storage import File, Header
from grids.time.calendars import Stamp
from grids.time.spans import DAY, stated_spans

_RESOLUTION = re.compile(r"P0*(?:(?P<months>[136])M|1Y)")


def climatology_months(
    file: File, time: Header, stamps: tuple[Stamp, ...], notes: list[str]
) -> list[float] | None:
    """The month of each record, or None for one record of a whole year or of one season."""
    # The World Ocean Atlas has a file for each period, and states the period's length.
    resolution = len(stamps) == 1 and str(file.attribute("time_coverage_resolution"))
    if match := _RESOLUTION.fullmatch(resolution or ""):
        months, lengths = [stamps[0].month], {int(match["months"] or 12)}
    elif spans := stated_spans(file, time, time.text("climatology"), notes):
        # Some writers end a month on its last day, and others on the first of the next.
        months = [start.month for start, _ in spans]
        lengths = {((end - DAY).month - start.month) % 12 + 1 for start, end in spans}
    else:
        months, lengths = [stamp.month for stamp in stamps], {1}
        if len(stamps) < 12:
            notes.append("The climatology has no bounds, so each record is the month of its stamp.")
    if lengths == {1}:
        return list(months)
    if len(stamps) > 1:
        raise file.error(
            f"its climatology is not by month: it has {len(stamps)} seasons. Give a monthly one, "
            "an annual one, or a file with only the season of the survey."
        )
    period = "the whole year" if lengths == {12} else f"a season of {max(lengths)} months"
    notes.append(f"{file.path.name} is a climatology of {period}.")
    return None
