"""What a user can say about a file where detection cannot decide."""

from dataclasses import dataclass
from typing import Literal

from habitat.errors import InputError

DecimalMark = Literal[".", ","]
DateOrder = Literal["dmy", "mdy"]


@dataclass(frozen=True)
class TableFormat:
    """How a table is written, for a file in which that cannot be detected.

    Most files need none of this. Give a setting when an error asks for it, or when a note shows
    that a guess was wrong. Whatever is left as None is detected. A study file takes the same five
    settings as keys.

    Parameters
    ----------
    sheet
        The sheet of an .xlsx workbook, the file in a zip or the data frame in an R file, in any
        letter case. Otherwise the one with the most of the wanted columns is read. It is an error
        for a text or Parquet file.
    encoding
        The encoding of a text file, such as "cp1250". A byte-order mark overrides it. It is an
        error for a workbook, for Parquet, and for an R file that states its own.
    decimal
        The decimal mark. The other mark is then taken to separate thousands. In an R or Parquet
        file, this and `date_order` apply only to columns of text, and are errors without one.
    date_order
        Whether a date such as 4/6/2001 has the day first ("dmy") or the month first ("mdy").
    missing
        Codes for a missing value, such as -999 or "ND", beyond an empty cell and the usual
        spellings such as NA. They apply to every column, so a real value that equals one is lost.

    Raises
    ------
    InputError
        If `decimal` or `date_order` is not one of its two choices.

    Examples
    --------
    No row of this file shows whether the day or the month comes first, and -999 is not a depth.

    >>> from pathlib import Path
    >>> from habitat import TableFormat, read_survey
    >>> _ = Path("tows.csv").write_text("date;depth;spot\\n4/6/2001;7,5;3\\n5/7/2001;-999;0\\n")
    >>> written = TableFormat(date_order="dmy", missing=(-999,))
    >>> read_survey("tows.csv", species=["spot"], covariates=["depth"], table_format=written).tows
         spot  depth    year  month
    row
    2     3.0    7.5  2001.0    6.0
    3     0.0    NaN  2001.0    7.0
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
