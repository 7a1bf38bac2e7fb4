"""A grid against the survey's own readings, for differences too large to be a model's bias."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from grids.checks.levels import depth_units
from grids.checks.sample import Doubt, Sample, Step, with_units
from grids.geometry.lattice import kilometres, nearest
from grids.variables.units import STANDARD_UNITS, units_remedy
from habitat.wording import month_label

_FEWEST_TOWS = 10
_CELL_WIDTHS = 1.5
_NEAR_DAYS = 10
_OFFSETS = {"temperature": 4.0, "salinity": 8.0, "oxygen": 3.0}
# The sea differs more between years than a model does from the sea, and more still by season.
_OTHER_YEARS, _OTHER_DAYS, _OTHER_SEASONS = 1.25, 1.5, 2.0
_DEPTH_FACTOR = 2.5
_OXYGEN_UNITS = {0.6998: "mL/L", 1.429: "mg/L", 0.032: "mg/L", 0.0224: "mL/L", 0.001: "mol/m3"}
_EPOCH = "If the dates are wrong, state the true epoch or calendar in [grid]."


def reading_doubts(sample: Sample, tows: pd.DataFrame) -> Iterator[Doubt]:
    """At most one doubt for each variable that the tows on the grid's water measured too."""
    placed = _on_water(sample, tows)
    for name in STANDARD_UNITS:
        if name not in sample.fields or name not in placed or placed[name].dtype.kind not in "fi":
            continue
        pairs = _pairs(sample, name, placed.dropna(subset=name))
        if len(pairs) < _FEWEST_TOWS:
            continue
        checks = (_other_units, _reversed, _offset)
        if text := next(filter(None, (check(sample, name, pairs) for check in checks)), None):
            yield Doubt(f"{name} against the tows", f"{sample.subject(name)} {text}")


def _on_water(sample: Sample, tows: pd.DataFrame) -> pd.DataFrame:
    """The tows that lie on the grid, with their `cell`, `year`, `month` and `day` of the month."""
    if not {"longitude", "latitude"} <= set(tows):
        return pd.DataFrame()
    placed = tows.dropna(subset=["longitude", "latitude"])
    places = placed[["longitude", "latitude"]].to_numpy(float)
    cells = nearest(sample.places, places)
    widths = np.sqrt(sample.bottom["area"].values[sample.bottom["water"].values][cells])
    times = placed.reindex(columns=["year", "month"]).apply(pd.to_numeric, errors="coerce")
    dates = pd.to_datetime(placed.reindex(columns=["date"])["date"], errors="coerce").dt
    placed = placed.assign(
        cell=cells,
        year=times["year"].fillna(dates.year),
        month=times["month"].fillna(dates.month),
        day=dates.day,
    )
    near: pd.DataFrame = placed[kilometres(places, sample.places[cells]) <= _CELL_WIDTHS * widths]
    return near


def _pairs(sample: Sample, name: str, tows: pd.DataFrame) -> pd.DataFrame:
    """`grid` and `tow` values, as near in time as may be, with the `slack` that this calls for."""
    field, parts = sample.fields[name], []
    for step, values in zip(sample.steps if sample.varies(name) else (), field, strict=False):
        for chosen, slack in _matches(step, sample.bottom.attrs["time_step"], tows):
            near = tows[chosen]
            part = pd.DataFrame({"grid": values[near["cell"]], "tow": near[name]}).dropna()
            if len(part) >= _FEWEST_TOWS:
                parts.append(part.assign(slack=slack, month=step.month))
                break
    if parts:
        # Each tow counts once, with the step that is nearest to it in time.
        pairs = pd.concat(parts).sort_values("slack", kind="stable")
        pairs = pairs[pairs["slack"] == pairs.groupby("month")["slack"].transform("min")]
        pairs = pairs.groupby(level=0).mean()
        return pairs if sample.bottom.attrs["time_step"] != "year" else pairs.assign(month=0)
    means = pd.DataFrame(field[:, tows["cell"]]).mean().to_numpy()
    pairs = pd.DataFrame({"grid": means, "tow": tows[name].to_numpy()})
    return pairs.dropna().assign(slack=_OTHER_SEASONS, month=0)


def _matches(step: Step, kind: str, tows: pd.DataFrame) -> list[tuple["pd.Series[bool]", float]]:
    """The tows that a time step may stand for, the closest in time first."""
    year, month = tows["year"] == step.year, tows["month"] == step.month
    if kind == "static":
        return []
    if kind == "year":
        return [(year, _OTHER_DAYS)]
    if kind == "climatology":
        return [(month, _OTHER_YEARS)]
    if kind == "month":
        return [(year & month, 1), (month, _OTHER_YEARS)]
    # A tow that has only a month is taken to be from the middle of it.
    day = month & ((tows["day"].fillna(15) - step.day).abs() <= _NEAR_DAYS)
    return [(year & day, 1), (day, _OTHER_YEARS), (month, _OTHER_DAYS)]


def _other_units(sample: Sample, name: str, pairs: pd.DataFrame) -> str | None:
    """A ratio that is large, or that is steady and is that of two units."""
    # Near zero a ratio says nothing.
    clear = pairs[pairs["tow"] > (4 if name == "oxygen" else 2)]
    if name == "temperature" or len(clear) < _FEWEST_TOWS:
        return None
    low, ratio, high = (clear["grid"] / clear["tow"]).quantile([0.25, 0.5, 0.75])
    if name == "depth":
        units = depth_units(ratio, 0.12) if high < 1.3 * low else None
        is_large = not 1 / _DEPTH_FACTOR < ratio < _DEPTH_FACTOR
    else:
        factors = _OXYGEN_UNITS if name == "oxygen" else {0.001: "kg/kg"}
        steady = (each for each in factors if 0.88 * each < low and high < 1.12 * each)
        units, is_large = factors.get(next(steady, 0)), 0 < high < 0.08
    if not (units or is_large):
        return None
    coarse = ", or the cells too coarse for the tows" * (name == "depth" and not units)
    return (
        f"is {ratio:.3g} times what {len(clear):,} tows measured in the same places. The units of "
        f"the grid or of [survey.columns] may be wrong{coarse}. "
        + units_remedy(name, sample.file_name(name), units or "")
    )


def _reversed(sample: Sample, name: str, pairs: pd.DataFrame) -> str | None:
    """Within each month, so that the seasons play no part."""
    values = pairs[["grid", "tow"]]
    anomalies = values - values.groupby(pairs["month"]).transform("mean")
    if len(pairs) < 3 * _FEWEST_TOWS or anomalies.std().min() < 0.5:
        return None
    # Tows at one station are not independent.
    if pairs["grid"].nunique() < 2 * _FEWEST_TOWS:
        return None
    if (correlation := anomalies["grid"].corr(anomalies["tow"])) > -0.6:
        return None
    return (
        f"is high where {len(pairs):,} tows found it low (a correlation of {correlation:.2f}). "
        "Its sign may be wrong, or its rows or columns reversed against the coordinates. Correct "
        f"the files{' or the grid_file' * (not sample.is_prediction_grid)}, "
        f"or {sample.name_remedy(name)}."
    )


def _offset(sample: Sample, name: str, pairs: pd.DataFrame) -> str | None:
    """The month with the largest median difference, if that is beyond an ordinary bias."""
    if name not in _OFFSETS:
        return None
    months = pairs.assign(offset=pairs["grid"] - pairs["tow"]).groupby("month")
    medians = months.median()[months.size() >= _FEWEST_TOWS]
    excess = medians["offset"].abs() / (_OFFSETS[name] * medians["slack"])
    # One odd month among many is weather.
    if (excess > 1).sum() < max(1, len(excess) / 5):
        return None
    month = int(excess.index[int(excess.argmax())])
    offset = float(medians["offset"][month])
    when = f"in {month_label(month)}" if month else "at whatever season"
    return (
        f"is {with_units(name, abs(offset))} {'above' if offset > 0 else 'below'} what "
        f"{months.size()[month]:,} tows measured in the same places {when}, which is more than a "
        f"model's usual bias. {_offset_cause(sample, name, pairs, offset)}"
    )


def _offset_cause(sample: Sample, name: str, pairs: pd.DataFrame, offset: float) -> str:
    grid, tow = pairs["grid"].median(), pairs["tow"].median()
    if name == "temperature" and grid > 28 and abs((grid - 32) / 1.8 - tow) < _OFFSETS[name]:
        return f"It may be in degF. {units_remedy(name, sample.file_name(name), 'degF')}"
    is_like_surface = (offset < 0) == (name == "salinity")
    kind = "the surface's" if is_like_surface else "another variable, or in other units"
    cause = f"If it is {kind}, {sample.name_remedy(name)}."
    if sample.bottom.attrs["time_step"] in ("year", "static") or not sample.varies(name):
        return f"It may be of another season than the tows. {cause}"
    return f"{cause} {_EPOCH}" if name != "salinity" else cause
