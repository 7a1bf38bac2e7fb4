"""What a user can say about a file where detection cannot decide."""

from dataclasses import dataclass
from typing import Literal

from habitat.errors import InputError

DecimalMark = Literal[".", ","]
DateOrder = Literal["dmy", "mdy"]


@dataclass(frozen=True)
class TableFormat:
    """How a table is written. Whatever is left as None is detected.

    `missing` adds codes, such as -999 or "ND", to the usual spellings of a missing value.
    """

    sheet: str | None = None
    encoding: str | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    missing: tuple[str | float, ...] = ()

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f'decimal is "{self.decimal}", but must be "." or ",".')
        if self.date_order not in (None, "dmy", "mdy"):
            raise InputError(f'date_order is "{self.date_order}", but must be "dmy" or "mdy".')
