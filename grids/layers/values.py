"""A layer's values as they are meant: classes or numbers, in our units, and checked."""

import numpy as np

from grids.errors import GridError
from grids.layers.base import Layer, Request
from grids.layers.classes import label_of
from grids.storage import Floats
from grids.variables.units import STANDARD_UNITS, Conversion, unit_conversion

_NO_DATA_CODES = (-99999, -32768, -32767, -9999, -999, 9999, 32767, 65535)
# The largest float32 is the usual mark of no data, and is often declared with too few digits.
_HUGE = 1e30
_MOST_CLASSES = 2000


class Values:
    """Reads `layer`. Its values at the places given here, which are in water, show depth's sign."""

    def __init__(
        self, layer: Layer, request: Request, places: tuple[Floats, Floats], notes: list[str]
    ) -> None:
        self._layer, self._request, self._notes = layer, request, notes
        self.are_classes = _are_classes(layer, request, notes)
        self._codes: set[float] = set()
        self._least, self._most, self._conversion = 0.0, 0.0, Conversion()
        self._is_depth = request.name == "depth" and not self.are_classes
        if request.name in STANDARD_UNITS and not self.are_classes:
            self._conversion = _conversion(layer, request, str(request.name), notes)
        if self._is_depth:
            sample = self._stored(*places)
            sample = sample[~np.isin(sample, _NO_DATA_CODES)]
            if np.count_nonzero(sample < 0) > np.count_nonzero(sample > 0):
                notes.append("it is mostly negative, so it is taken as height, and negated.")
                self._conversion = Conversion(-self._conversion.scale)

    def at(self, longitude: Floats, latitude: Floats) -> Floats:
        """The numbers, or the codes of the classes, with NaN where there is none."""
        values = self._stored(longitude, latitude)
        is_code = np.isin(values, _NO_DATA_CODES)
        self._codes |= set(np.unique(values[is_code]).tolist())
        self._least = np.fmin.reduce(values[~is_code], initial=self._least)
        self._most = np.fmax.reduce(values[~is_code], initial=self._most)
        if self.are_classes and (fractions := values[values % 1 > 0]).size:
            raise self._request.error(
                f"{self._layer.source} has values such as {fractions[0]:g}, which are not classes. "
                "Use it as a number, without factor() or classes = true."
            )
        values = values * self._conversion.scale + self._conversion.offset
        if self._is_depth and (values < 0).any():
            self._notes.append("its land, above a depth of 0, is left out.")
            values[values < 0] = np.nan
        return values

    def labels(self, codes: Floats) -> list[str | None]:
        """The class of each of the `codes`."""
        distinct, named = np.unique(codes[~np.isnan(codes)]).tolist(), self._layer.labels or {}
        if len(distinct) > _MOST_CLASSES:
            raise self._request.error(
                f"{self._layer.source} has {len(distinct):,} different values, too many for "
                "classes. Use it as a number, or set field."
            )
        labels = {code: named.get(code, label_of(code)) for code in distinct}
        return [labels.get(code) for code in codes.tolist()]

    def check_no_codes(self) -> None:
        """Refuse a usual mark of no data that stands far from all the other values read."""
        for code in sorted(self._codes - set(self._layer.labels or ())):
            is_far = not 2 * self._least <= code <= 2 * self._most
            if is_far and not (self.are_classes and code == 9999):
                raise self._request.error(
                    f"{self._layer.source} has the value {code:g}, far from all others. If that "
                    "marks missing data, declare it as the file's nodata, or leave it empty."
                )

    def _stored(self, longitude: Floats, latitude: Floats) -> Floats:
        values = self._layer.at(longitude, latitude)
        return np.where(np.abs(values) < _HUGE, values, np.nan)


def _are_classes(layer: Layer, request: Request, notes: list[str]) -> bool:
    if request.classes is not None:
        return request.classes
    if layer.sign_of_classes:
        notes.append(f"{layer.source} is taken as classes, since {layer.sign_of_classes}.")
    elif layer.has_integers and request.name not in STANDARD_UNITS:
        notes.append(
            f"the whole numbers of {layer.source} are taken as amounts. "
            "If they stand for classes, set classes = true."
        )
    return bool(layer.sign_of_classes)


def _conversion(layer: Layer, request: Request, name: str, notes: list[str]) -> Conversion:
    if not layer.units:
        if name == "oxygen":
            raise request.error(f"{layer.source} has no units. State those of oxygen in the file.")
        if name != "salinity":
            notes.append(f"{layer.source} has no units and is taken as {STANDARD_UNITS[name]}.")
        return Conversion()
    try:
        conversion = unit_conversion(name, layer.units)
    except GridError as error:
        raise request.error(str(error)) from error
    if conversion != Conversion():
        assumed = f", with {conversion.assumption}" * bool(conversion.assumption)
        notes.append(f"{layer.source} is converted from {layer.units}{assumed}.")
    return conversion
