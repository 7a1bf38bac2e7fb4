"""What a Zarr array's fill value means.

The format gives every array one, for the chunks that are absent, and it is 0 unless the writer
chose another. So any other number marks missing data, but 0 may be just as true as its neighbours.
"""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from grids.storage.packing import Header

_TEMPERATURE = re.compile(r"temp|theta|^tob$|^toce$|^sbt$|^bottomt$|^t_an$", re.IGNORECASE)
_SALINITY = re.compile(r"sal|^sob?$|^soce$|^sbs$|^bottoms$|^s_an$", re.IGNORECASE)
_GEOMETRY = re.compile(r"mask|land|wet|^water$|(\b|_)(lon|lat|[xy]\b)|bounds|bnds", re.IGNORECASE)


def with_fill(attributes: Mapping[str, Any], dtype: np.dtype[Any], fill: Any) -> dict[str, Any]:
    """The attributes, with a fill other than 0 among the missing values. Format 3 omits it."""
    if fill is None or dtype.kind not in "fiu" or not np.nan_to_num(fill) or dtype.itemsize == 1:
        return dict(attributes)
    stated = np.ravel(attributes.get("missing_value", [])).tolist()
    if attributes.get("_FillValue") == fill or fill in stated:
        return dict(attributes)
    return {**attributes, "missing_value": [*stated, float(fill)]}


def has_zero_fill(header: Header) -> bool:
    return bool(np.ndim(fill := header.attributes.get("_FillValue", 1)) == 0 and fill == 0)


def is_never_missing(header: Header) -> bool:
    """Coordinates, masks and counts, in which 0 is an ordinary value."""
    is_count = header.dtype.kind != "f" and "scale_factor" not in header.attributes
    return len(header.dimensions) < 2 or is_count or bool(_GEOMETRY.search(header.name))


def witness(header: Header, others: Mapping[str, Header]) -> Header | None:
    """A variable that is hardly ever 0 in water, and so shows where this one's zeros are true."""
    peers = [each for each in others.values() if each.dimensions == header.dimensions]
    for pattern in (_TEMPERATURE, _SALINITY):
        if pattern.search(header.name):
            return None
        if found := next((each for each in peers if pattern.search(each.name)), None):
            return found
    return None


def is_temperature(header: Header) -> bool:
    return bool(_TEMPERATURE.search(header.name))
