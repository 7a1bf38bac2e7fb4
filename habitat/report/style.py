"""What all figures share: colours, labels, panels, and saving."""

from math import ceil
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
INK = "#333333"

_LABELS = {
    "temperature": "Temperature (°C)",
    "salinity": "Salinity",
    "oxygen": "Oxygen (mg/L)",
    "depth": "Depth (m)",
}


def plain(text: object) -> str:
    """A user's text, which matplotlib must not read as mathematics."""
    return str(text).replace("$", r"\$")


def axis_label(variable: str) -> str:
    """A variable's name, with its unit if we know it."""
    return _LABELS.get(variable, plain(variable))


def panels(
    figure: Figure | None, count: int, columns: int, size: tuple[float, float]
) -> tuple[Figure, list[Axes]]:
    """`count` axes in rows of `columns`, on `figure` or a new one with `size` inches for each."""
    columns = min(columns, count)
    rows = ceil(count / columns)
    figure = figure or Figure((size[0] * columns + 0.4, size[1] * rows + 0.5), layout="constrained")
    axes = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    for each in axes:
        each.spines[["top", "right"]].set_visible(False)
        each.tick_params(labelsize=9)
    return figure, axes


def save_figure(figure: Figure, path: Path, credit: str | None) -> None:
    """Write a PNG, with the study's title in small print at the foot."""
    if credit:
        figure.text(1, -0.01, plain(credit), ha="right", va="top", size=7, color="0.45")
    figure.savefig(path, dpi=150, bbox_inches="tight")
