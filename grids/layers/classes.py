"""Classes on a grid, such as kinds of sediment.

A variable of classes holds each cell's position in its attribute `classes`, a list of labels. It
is float32, with NaN where there is no class, so that whatever handles fields handles it too.
"""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray


def class_variable(dimensions: Sequence[Hashable], labels: ArrayLike) -> xr.Variable:
    """A variable of classes from each cell's label. None, NaN and blank text are no class.

    >>> sediment = class_variable(["cell"], ["sand", "mud", None, "sand"])
    >>> sediment.values.tolist(), classes_of(sediment)
    ([1.0, 0.0, nan, 1.0], ('mud', 'sand'))
    """
    given = np.asarray(labels, object)
    found, distinct = pd.factorize(given.ravel())
    spelled = [label_of(each) for each in distinct]
    classes = sorted(set(spelled) - {""})
    positions = {label: position for position, label in enumerate(classes)}
    codes = np.array([*(positions.get(each, np.nan) for each in spelled), np.nan], np.float32)
    return xr.Variable(dimensions, codes[found].reshape(given.shape), {"classes": classes})


def classes_of(variable: xr.Variable | xr.DataArray) -> tuple[str, ...]:
    """The labels of a variable of classes. Any other variable has none."""
    # netCDF gives back a list of one label as the label itself.
    return tuple(map(str, np.atleast_1d(variable.attrs.get("classes", []))))


def by_class(codes: ArrayLike, values: Sequence[Any], missing: Any) -> NDArray[Any]:
    """For each of the `codes`, its class's entry in `values`, or `missing` for NaN."""
    return np.array([*values, missing])[np.nan_to_num(codes, nan=-1).astype(np.intp)]


def with_text_as_classes(grid: xr.Dataset) -> xr.Dataset:
    """`grid`, with each variable of text that has no time as a variable of classes."""
    coded = {
        name: class_variable(each.dims, each.values)
        for name, each in grid.data_vars.items()
        if each.dtype.kind in "OU" and each.ndim and "time" not in each.dims
    }
    return grid.assign(coded) if coded else grid


def label_of(value: Any) -> str:
    """One spelling for 3, 3.0 and "3"."""
    is_whole = isinstance(value, float | np.floating) and float(value).is_integer()
    return str(int(value)) if is_whole else str(value).strip()
