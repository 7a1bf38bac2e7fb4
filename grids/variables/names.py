"""Which of a file's variables is temperature, salinity, oxygen or depth, judged by its names."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from grids.errors import GridError
from grids.storage import Header
from grids.variables.namesakes import is_change, is_derived, is_other_medium, words_of
from grids.variables.units import known_conversion, split_units


@dataclass(frozen=True)
class Variable:
    """A variable's name in the files, with its units where the files omit or misstate them.

    Give it in the `variables` of `open_bottom` or `open_change`. Where the files' own units are
    right, the name alone, as a string, is enough.

    Parameters
    ----------
    name
        What the files call the variable.
    units
        The units that the stored values are truly in, such as "K", "mmol/m3", "mL/L" or "feet".
        They replace the files' own, and the values are converted from them. Only temperature,
        salinity, oxygen and depth can be converted.

    Examples
    --------
    This synthetic file has oxygen under an unusual name, and with no units. At 32 mg to the
    millimole, 250 mmol/m3 is 8 mg/L.

    >>> import numpy as np
    >>> import pandas as pd
    >>> import xarray as xr
    >>> import grids
    >>> axes = {"time": pd.to_datetime(["2020-07-01"]), "lat": [37, 38], "lon": [-76, -75]}
    >>> xr.DataArray(np.full((1, 2, 2), 250.0), axes, name="OX1").to_netcdf("bay.nc")
    >>> oxygen = grids.Variable("OX1", units="mmol/m3")
    >>> bottom = grids.open_bottom("bay.nc", variables={"oxygen": oxygen})
    >>> round(float(bottom["oxygen"].mean()), 2)
    8.0
    """

    name: str
    units: str | None = None


@dataclass(frozen=True)
class Quantity:
    """A quantity that is recognised in files, such as temperature.

    `names` is a pattern for a file's name for it, in lower case and without underscores or words
    for the bottom. `limits`, in our units, are well beyond what the sea does.
    """

    names: str
    standard_names: str
    limits: tuple[float, float]
    attributes: dict[str, str]


def cf_labels(long_name: str, standard_name: str, units: str) -> dict[str, str]:
    """The CF attributes of a variable."""
    return {"long_name": long_name, "standard_name": standard_name, "units": units}


QUANTITIES = {
    "temperature": Quantity(
        "(sea)?(water)?(temp|temperature)|thetao|tob|bottomt|votemper|toce|sbt",
        "sea_water_(potential_)?temperature(_at_sea_floor)?",
        (-8, 55),
        cf_labels("bottom temperature", "sea_water_temperature", "degC"),
    ),
    "salinity": Quantity(
        "(sea)?(water)?(salt|sal|salinity)|so|sob|bottoms|vosaline|soce|sbs",
        "sea_water_(practical_)?salinity(_at_sea_floor)?",
        (-5, 95),
        cf_labels("bottom salinity", "sea_water_practical_salinity", "1"),
    ),
    "oxygen": Quantity(
        "(diss|dissolved)?(oxygen|oxy|o2)|do|doxy|o2b",
        r"(\w+_concentration|moles|volume_fraction)_of_(dissolved_molecular_)?oxygen_"
        r"(per_unit_mass_)?in_sea_water(_at_sea_floor)?",
        (-8, 60),
        cf_labels("bottom dissolved oxygen", "mass_concentration_of_oxygen_in_sea_water", "mg/L"),
    ),
    "depth": Quantity(
        "h|(water)?depth|deptho|depthocean|ht|bathy|bathymetry",
        r"sea_floor_depth(_below_\w+)?",
        (-100, 11500),
        cf_labels("water depth", "sea_floor_depth_below_geoid", "m") | {"positive": "down"},
    ),
}
TRACERS = ("temperature", "salinity", "oxygen")

_BOTTOM_WORDS = {"bottom", "bot", "bott", "btm", "floor", "seafloor", "bed", "seabed", "benthic"}
_BOTTOM = "(near|sea)?(bottom|bott?|btm|floor)"
_BOTTOM_NAMES = re.compile(
    f"tob|sob|o2b|sb[ts]|b(w?t|s|temp|sal|salt|do|o2|oxy)|geartemp(erature)?|{_BOTTOM}(water)?"
    f"(t|s|temp|temperature|sal|salt|salinity|do|o2|oxy|oxygen)|(t|s|temp|salt?|do|o2){_BOTTOM}"
)
_ELSEWHERE = re.compile(
    r"\b(surface|surf|sur|sfc|top|sst|sss|tos|sos|air|(depth|vertical(ly)?) (averaged?|mean))\b"
)
# Names that count only where no variable has a usual one, and only if the units fit.
_RARER_NAMES = {
    "temperature": "(sea)?(water|w|b|gear|pot|potential|p|cons|conservative|insitu)?temp(erature)?"
    "|(thetao|toce)(con|pot)?|bigthetao|theta|tan|bw?t|etw|tem1|tob|sbt",
    "salinity": "(sea)?(water|b|p|practical|abs|absolute|reference)?(salt?|salin|salinity)"
    "|(so|soce|salt?)(abs|pra)|san|bs|esw|sa1|sob|sbs",
    "oxygen": "(b|diss|dissolved)?(oxygen|oxy|o2|do)(conc|concentration)?|o2o|oan|dox[12gy]?|to2",
    "depth": "(water|w|b|sea|ocean)?depth|bathy(metry|meter)?|hbathy|elevation",
}
_RARER_STANDARD_NAMES = {
    "temperature": "sea_water_conservative_temperature",
    "salinity": "sea_water_(absolute|reference|preformed)_salinity",
    "oxygen": "(dissolved_)?oxygen",
    "depth": r"model_sea_floor_depth(_below_\w+)?",
}
# Letters say too little without units, or a word for the bottom.
_LETTERS = {"temperature": "c?t", "salinity": "s[ap]?"}
# Prefixes of meshes and of models' modules, and Argo's mark of calibrated values.
_FILLER = re.compile("mesh2d|icm|cos|eco|adjusted|near")
_IN_TIME = re.compile(r"mean|avg|average|annual|(19|20)\d\d")
_OXYGEN_IN_FULL = re.compile(r"(bottom )?(dissolved )?oxygen( concentration)?")
_LIKE_OXYGEN = re.compile(r"(?<![a-z])(oxy|dox|o2|do\b)|oxygen|(diss|btm|bot|bottom|sf)o2|^o an$")
_LABELS = ("standard_name", "long_name", "units")
_USUAL, _RARER, _UNANALYSED = range(3)


def is_at_bottom(header: Header) -> bool:
    """Whether a variable's names claim that it is at the bottom."""
    if _ELSEWHERE.search(" ".join(words_of(header.name))):
        return False
    return _has_bottom_name(header.name) or bool(_BOTTOM_WORDS & set(_all_words(header)))


def is_elsewhere(header: Header) -> bool:
    """Whether a variable's names put it at the surface, over the whole column or out of the sea."""
    if is_other_medium(header):
        return True
    return not is_at_bottom(header) and bool(_ELSEWHERE.search(" ".join(_all_words(header))))


def named_like(name: str, headers: Iterable[Header]) -> list[Header]:
    """The variables that are named as the water's quantity `name` is, the likeliest first."""
    ranked = [(rank, each) for each in headers if (rank := _rank(name, each)) is not None]
    return [
        header
        for rank, header in sorted(ranked, key=lambda pair: pair[0])
        if not (is_other_medium(header) or is_derived(header))
        and (rank == _USUAL or _has_fitting_units(name, header))
    ]


def detect(name: str, headers: Iterable[Header], *, changes: bool = False) -> Header | None:
    """The one variable that holds `name` at the bottom, or None if nothing looks like it.

    An anomaly or a difference counts only if `changes` are what is looked for.
    """
    found = [header for header in named_like(name, headers) if changes or not is_change(header)]
    if name in TRACERS:
        found = [header for header in found if not is_elsewhere(header)]
        found = [header for header in found if is_at_bottom(header)] or found
    found = [header for header in found if _rank(name, header) == _rank(name, found[0])]
    if len(found) > 1:
        raise GridError(
            f"{name} could be any of {', '.join(header.name for header in found)}. "
            f'Say which in [grid.variables], for example: {name} = "{found[0].name}"'
        )
    return found[0] if found else None


def lookalikes(headers: Collection[Header]) -> dict[str, list[str]]:
    """For each tracer, the variables that a user might expect to be read as it."""

    def is_like(name: str, header: Header) -> bool:
        labels = (header.name, header.text("standard_name"), header.text("long_name"))
        mentions = (_LIKE_OXYGEN.search(" ".join(words_of(label))) for label in labels)
        return _rank(name, header) is not None or (name == "oxygen" and any(mentions))

    fields = [header for header in headers if header.dimensions and not header.has_epoch]
    return {name: [each.name for each in fields if is_like(name, each)] for name in TRACERS}


def passed_over(name: str, file_names: Iterable[str]) -> list[str]:
    """The note, if one is due, for a tracer that is not read although it has `lookalikes`."""
    if not (names := list(dict.fromkeys(file_names))):
        return []
    listed = ", ".join(names[:8]) + ", ..." * (len(names) > 8)
    return [
        f"{name} is left out, since none of these is plainly the bottom water's {name}, in known "
        f"units and on the grid's cells: {listed}. If one is, name it in "
        f'[grid.variables], as {name} = "NAME".'
    ]


def _rank(name: str, header: Header) -> int | None:
    """How usual a variable's names are for the quantity `name`; None if they are not its."""
    return _cached_rank(name, header.name, *map(header.text, _LABELS))


@lru_cache(maxsize=8192)
def _cached_rank(name: str, file_name: str, *labels: str) -> int | None:
    """Every file of a run is asked the same, several times over."""
    header = Header(file_name, (), np.dtype(float), dict(zip(_LABELS, labels, strict=True)))
    quantity, standard_name = QUANTITIES[name], header.text("standard_name")
    if re.fullmatch(quantity.names, _stem(header.name)):
        return _USUAL
    if re.fullmatch(quantity.standard_names, standard_name):
        # The World Ocean Atlas gives the plain means of its sparse casts the analysis's label.
        return _UNANALYSED if re.fullmatch("[tso]_mn", header.name) else _USUAL
    stem = _bare_stem(name, header.name)
    is_letter = name in _LETTERS and re.fullmatch(_LETTERS[name], stem)
    is_rarer = (
        re.fullmatch(_RARER_NAMES[name], stem)
        or re.fullmatch(_RARER_STANDARD_NAMES[name], standard_name)
        or (name == "oxygen" and _OXYGEN_IN_FULL.fullmatch(header.text("long_name").lower()))
        or (is_letter and (is_at_bottom(header) or _is_plainly_in_units_of(name, header)))
    )
    return _RARER if is_rarer else None


def _is_plainly_in_units_of(name: str, header: Header) -> bool:
    units = header.text("units")
    return bool(re.search("[a-zA-Z]{2}|[CK]", units) and known_conversion(name, units))


def _has_fitting_units(name: str, header: Header) -> bool:
    units = header.text("units") or split_units(name, header.name)[1]
    return bool(known_conversion(name, units)) if units else name != "oxygen"


@cache
def _stem(name: str) -> str:
    return "".join(word for word in words_of(name) if word not in _BOTTOM_WORDS)


@cache
def _bare_stem(quantity: str, name: str) -> str:
    """A name without its units, its fillers and its word for the bottom, even a joined one."""
    words = [word for word in split_units(quantity, name)[0] if not _FILLER.fullmatch(word)]
    # A mean that is not said to be the bottom's may be one over depth.
    if _BOTTOM_WORDS & set(words) or _has_bottom_name(name):
        words = [word for word in words if not _IN_TIME.fullmatch(word)]
    return re.sub(f"^{_BOTTOM}|{_BOTTOM}$", "", _stem("_".join(words)))


@cache
def _has_bottom_name(name: str) -> bool:
    return any(_BOTTOM_NAMES.fullmatch(word) for word in (*words_of(name), _stem(name)))


def _all_words(header: Header) -> tuple[str, ...]:
    return words_of(f"{header.name} {header.text('standard_name')} {header.text('long_name')}")
