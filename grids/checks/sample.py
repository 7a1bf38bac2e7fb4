"""A few time steps of a grid's water cells, and the doubts that they may raise."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from grids.errors import GridError
from grids.geometry.polygons import centres
from grids.paths import RASTER_SUFFIXES
from grids.reading.samples import StepReader
from grids.storage import Floats, Indices, Mask
from grids.variables.units import STANDARD_UNITS, Conversion, unit_conversion

FEWEST_CELLS = 8

_FEWEST_STEPS, _MOST_STEPS = 3, 12
_CHEAP_VALUES = 600_000
_STEPS_TO_ONE_READ = 40
_LABELS = {"climatology": "month %m", "month": "%Y-%m", "year": "%Y", "static": "no time"}


class Doubt(NamedTuple):
    """A sentence for the user. Two of one grid with the same `topic` say the same thing."""

    topic: str
    text: str

    @property
    def is_of_cells(self) -> bool:
        """Whether it is of the cells themselves, which other runs of the model share."""
        return self.topic.split()[0] in ("area", "twice", "levels", "depth")


class Step(NamedTuple):
    """A sampled time step, and the file that holds it."""

    year: int
    month: int
    day: int
    label: str
    file: str


@dataclass(frozen=True, eq=False)
class Sample:
    """Values in the water cells of `bottom`, at the `places` (cell, 2) in degrees.

    `fields` and `dry` are (step, cell). A field without time has one row.
    """

    bottom: xr.Dataset
    steps: list[Step]
    places: Floats
    fields: dict[str, Floats]
    dry: Mask

    @property
    def file(self) -> str:
        """The grid's files, in a few words."""
        names = [Path(each).name for each in self.bottom.encoding["sources"]]
        return " and ".join(names) if len(names) < 3 else f"{names[0]} and the other files"

    def varies(self, name: str) -> bool:
        """Whether the variable has a time axis."""
        return "time" in self.bottom[name].dims

    def file_name(self, name: str) -> str:
        """What the files call a variable."""
        return str(self.bottom[name].encoding.get("file_name", name))

    def subject(self, name: str, row: int | None = None) -> str:
        """Such as 'avg.nc: temperature ("temp")', with the file of a `row` of the field."""
        path = self.bottom[name].encoding.get("file_path")
        file = Path(path).name if path else self.file
        if row is not None and self.varies(name):
            file = self.steps[row].file
        return f"{file}: {self.variable(name)}"

    def variable(self, name: str) -> str:
        """Such as 'temperature ("temp")'."""
        own = self.file_name(name)
        return name + f' ("{own}")' * (own != name)

    def when(self, name: str, row: int) -> str:
        """Such as " at 2018-07-15", or nothing for a variable without time."""
        is_dated = self.varies(name) and self.bottom.attrs["time_step"] != "static"
        return f" at {self.steps[row].label}" if is_dated else ""

    @property
    def is_prediction_grid(self) -> bool:
        """Whether it is a table or GeoTIFFs, which take no grid_file and have no missing_value."""
        return bool(self.bottom.encoding.get("is_prediction_grid"))

    @property
    def land_remedy(self) -> str:
        """How to keep land from being read as water."""
        if not self.is_prediction_grid:
            return "give the model's land mask in a grid_file"
        return "make the land's cells nodata" if self._is_raster else "delete the land's rows"

    def missing_remedy(self, value: str) -> str:
        """How to have a `value` read as missing."""
        if not self.is_prediction_grid:
            return f"declare {value} as the variable's missing_value"
        return (
            f"declare {value} as the raster's nodata"
            if self._is_raster
            else "make those cells empty"
        )

    @property
    def _is_raster(self) -> bool:
        sources = self.bottom.encoding["sources"]
        return any(Path(each).suffix.lower() in RASTER_SUFFIXES for each in sources)

    def conversion(self, name: str) -> Conversion:
        """From the files' units of a variable to ours."""
        try:
            return unit_conversion(name, self.bottom[name].encoding.get("file_units") or "")
        except GridError:
            return Conversion()

    def name_remedy(self, name: str) -> str:
        """How to choose another of the files' variables."""
        return f'name the right variable in [grid.variables], as {name} = "NAME"'


def take_sample(bottom: xr.Dataset, *, strict: bool = False) -> Sample:
    """Read a few time steps of a Dataset from `open_bottom`.

    A step that cannot be read is left out, since whatever uses it gives the error. If `strict`,
    the error is raised here.
    """
    water = bottom["water"]
    variables = {
        str(name): each
        for name, each in bottom.items()
        if name not in ("water", "area", "dry") and set(water.dims) <= set(each.dims)
    }
    reader: StepReader = bottom.encoding["steps"]
    steps, rows = [], []
    for number in _choose_steps(bottom, reader):
        with suppress(*() if strict else (GridError,)):
            rows.append(
                {name: each[0][water.values] for name, each in reader.read([number]).items()}
            )
            steps.append(_step(bottom, number, reader.path(number)))
    fields = {}
    for name, each in variables.items():
        if "time" not in each.dims:
            fields[name] = each.transpose(*water.dims).values[water.values][np.newaxis]
        elif rows:
            fields[name] = np.stack([row[name] for row in rows])
    places = np.column_stack([each[water.values] for each in centres(bottom)])
    dry = np.array([row["dry"] for row in rows], bool).reshape(len(rows), len(places))
    numeric = {name: each for name, each in fields.items() if each.dtype.kind in "fiu"}
    return Sample(bottom, steps, places, numeric, dry)


def time_label(step: xr.Dataset) -> str:
    """The date of one time step, as exactly as it is known."""
    style = _LABELS.get(step.attrs["time_step"], "%Y-%m-%d")
    return str(step["time"].dt.strftime(style).item())


def with_units(name: str, value: float) -> str:
    """Such as "4.2 mg/L"."""
    number = f"{value + 0.0:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value + 0.0:.3g}"
    return f"{number} {STANDARD_UNITS[name]}" if STANDARD_UNITS.get(name, "1") != "1" else number


def spread(size: int, most: int) -> Indices:
    """At most `most` of the numbers below `size`, evenly spaced from the first to the last."""
    return np.unique(np.linspace(0, size - 1, min(size, most)).round().astype(np.intp))


def _choose_steps(bottom: xr.Dataset, reader: StepReader) -> list[int]:
    """The last and the first, where files go wrong, and the middles of different months."""
    size = bottom.sizes["time"]
    levels = max((len(each.centres) for each in reader.levels().values()), default=1)
    affordable = max(_CHEAP_VALUES // (bottom["water"].size * levels), size // _STEPS_TO_ONE_READ)
    count = int(np.clip(affordable, _FEWEST_STEPS, _MOST_STEPS))
    time = bottom["time"].dt
    months, days = time.month.values, np.abs(time.day.values - 15)
    distinct = np.unique(months)
    middles = []
    for turn, month in enumerate(distinct):
        central = np.flatnonzero((months == month) & (days == days[months == month].min()))
        middles.append(central[len(central) * (2 * turn + 1) // (2 * len(distinct))])
    if len(middles) > count - 2:
        middles = [middles[(2 * n + 1) * len(middles) // (2 * count - 4)] for n in range(count - 2)]
    ranked = dict.fromkeys(map(int, [size - 1, 0, *middles, *spread(size, count)]))
    return sorted(list(ranked)[:count])


def _step(bottom: xr.Dataset, number: int, path: Path) -> Step:
    date = bottom.indexes["time"][number]
    return Step(date.year, date.month, date.day, time_label(bottom.isel(time=number)), path.name)
