"""What the sections of a study file are made of. Paths are resolved against its folder."""

import glob
import os
import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path, PurePath
from typing import Annotated, Any, ClassVar, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    model_validator,
)

from grids import Variable
from grids.paths import expand_home
from habitat.errors import suggestion
from habitat.sections.common.confinement import Confinement
from habitat.tables import TableFormat
from habitat.tables.settings import DateOrder, DecimalMark
from niche_models.fitting.regions import LEAST_SHARE


def _located(text: Any, info: ValidationInfo, is_table: bool) -> tuple[Path, Path]:
    """The folder that a path starts from, and the path as it was meant."""
    if not isinstance(text, str):
        raise ValueError("must be a path in quotes.")
    # C://data is a drive, as people who have had to double backslashes often write it.
    if "://" in re.sub("^[A-Za-z]:", "", text):
        raise ValueError("a URL cannot be read. Download the file, and give its path.")
    if confinement := confinement_of(info):
        return confinement.locate(text, is_table)
    folder: Path = (info.context or {})["folder"]
    # A study written on Windows should run anywhere.
    written = text if os.path.exists(folder / text) else text.replace("\\", "/")  # noqa: PTH110
    return folder, expand_home(written, folder)


def confinement_of(info: ValidationInfo) -> Confinement | None:
    """What limits the study that is being read, if it was submitted to the service."""
    return (info.context or {}).get("confinement")


def _file(text: Any, info: ValidationInfo, *, is_table: bool = False) -> Path:
    return Path(*_located(text, info, is_table))


def _pattern(text: str, info: ValidationInfo, *, is_table: bool = False) -> str:
    folder, written = _located(text, info, is_table)
    is_pattern = any(mark in text for mark in "*?[") and not (folder / written).exists()
    return str(PurePath(glob.escape(str(folder)) if is_pattern else folder, written))


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _as_table(value: Any) -> Any:
    return {"name": value} if isinstance(value, str) else value


OneOrMore = BeforeValidator(_as_list)
File = Annotated[Path, BeforeValidator(_file)]
Patterns = Annotated[list[Annotated[str, AfterValidator(_pattern)]], OneOrMore, Field(min_length=1)]
# Only a table may be uploaded to the service: other formats can refer to further files and hosts.
TableFile = Annotated[Path, BeforeValidator(partial(_file, is_table=True))]
TablePatterns = Annotated[
    list[Annotated[str, AfterValidator(partial(_pattern, is_table=True))]],
    OneOrMore,
    Field(min_length=1),
]
Months = Annotated[list[Annotated[int, Field(ge=1, le=12)]], OneOrMore, Field(min_length=1)]
Positive = Annotated[float, Field(gt=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Seed = Annotated[int, Field(ge=0, lt=2**63)]
Year = Annotated[int, Field(ge=1, le=9999)]
Age = Annotated[int, Field(ge=0, le=300)]
Rate = Annotated[float, Field(ge=0)]
Probability = Annotated[float, Field(gt=0, le=1)]
Names = Annotated[list[str], OneOrMore, Field(min_length=1)]
Labels = Annotated[list[str], OneOrMore]
Value = str | int | float
Keep = dict[str, Annotated[list[Value], OneOrMore]]


class Section(BaseModel):
    """A table of the study file. Values are never coerced, and an unknown key is an error."""

    model_config = ConfigDict(strict=True, frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _check_keys_are_known(cls, table: Any) -> Any:
        for key in table if isinstance(table, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(f'unknown key "{key}". {suggestion(key, cls.model_fields)}')
        return table


class Analysis(Section):
    """A section that stands apart from the habitat models, with a line in `study/sections.py`."""

    needs_jax: ClassVar[bool] = False

    @property
    def uses_grid(self) -> bool:
        """Whether it would read the study's [grid]."""
        return False

    @property
    def uses_scenarios(self) -> bool:
        """Whether it would apply the study's [scenarios]."""
        return False

    def check_in_study(self, *, has_grid: bool) -> None:
        """Raise ValueError if the rest of the study leaves it with nothing to work on."""


class Source(Section):
    """A column or a variable, with its units if they are not ours."""

    name: str
    """The name that the file gives it."""
    units: str | None = None
    """Its units in the file. Without them, they are detected or taken to be ours."""


Sources = dict[str, Annotated[Source, BeforeValidator(_as_table)]]


def as_variables(sources: Mapping[str, Source]) -> dict[str, Variable]:
    """The form that the grids package takes."""
    return {name: Variable(each.name, each.units) for name, each in sources.items()}


class FormatSection(Section):
    """A section that says how its table is written, where detection cannot."""

    sheet: str | None = None
    """Which table of a workbook, zip or R file. By default, the one with the wanted columns."""
    encoding: str | None = None
    """The code page of a text file, such as `"cp1250"`. Without it, the encoding is detected."""
    decimal: DecimalMark | None = None
    """The decimal mark. The other mark then separates thousands. Without it, the mark is
    detected."""
    date_order: DateOrder | None = None
    """Whether the day or the month comes first in a date such as 4/6/2001. Without it, other
    rows must show the order."""
    missing: Annotated[list[Value], OneOrMore] = []
    """More codes for a missing value, in every column, such as `[-999, "ND"]`."""

    @property
    def has_no_codes(self) -> bool:
        """`missing = []` is the user's word that 999 is what it seems."""
        return "missing" in self.model_fields_set and not self.missing

    @property
    def table_format(self) -> TableFormat:
        settings = self.sheet, self.encoding, self.decimal, self.date_order
        return TableFormat(*settings, tuple(self.missing))


class TableSection(FormatSection):
    """A section that must name a table."""

    path: TableFile
    """The table: delimited text such as CSV, an .xlsx, R or Parquet file, or a zip of these."""


class RegionsSection(Section):
    """Leaves out, for each species, the regions in which it is too rare to be informative.

    A region is dropped only if it is below both `least_presence` and `least_catch`.
    """

    column: str | None = None
    """The survey's column that names each tow's region. Without it, each tow is placed in the
    polygons of `path`."""
    path: File | None = None
    """A polygon file of the regions. A habitat study needs it to take dropped regions out of a
    species' frame."""
    field: str | None = None
    """The polygons' attribute that names them. Without it, this is `name`, or the only attribute
    with text."""
    least_presence: Share = LEAST_SHARE
    """A region is kept if at least this share of its tows caught the species."""
    least_catch: Share = LEAST_SHARE
    """A region is also kept if it holds at least this share of the species' whole catch."""

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if self.path is None and (self.column is None or self.field):
            raise ValueError("give a column of the survey, or a path of polygons and their field.")
        return self


class DataSection(TableSection):
    """A table whose columns can be renamed and whose rows can be chosen."""

    columns: Sources = {}
    """The file's header for each of our names, such as `{ year = "YR" }`. A name that is not
    listed is looked up as itself."""
    keep: Keep = {}
    """Keeps only the rows with these values, such as `{ season = "SPRING" }`. Without it, every
    row is kept."""


class AgeLengthKeySection(DataSection):
    """An age-length key: a table of aged fish with `length`, `age` and perhaps `count`."""

    bin: Positive | None = None
    """The width of the key's length bins, in the unit of the lengths. Without it, `[tags]` uses
    5, and `[catch_curve]` chooses a width from the lengths."""


class SearchSection(Section):
    """A section whose likelihood is maximised from several starting values."""

    starts: Annotated[int, Field(ge=1, le=100)] = 3
    """How many starting values the optimiser is run from. All but the first are jittered."""
    seed: Seed = 0
    """The seed of the jitter."""
