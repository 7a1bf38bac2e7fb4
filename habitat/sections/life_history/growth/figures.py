"""The figures of [growth], from its tables."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from habitat.population.growth.curves import Curve
from habitat.population.growth.likelihood import GROUP
from habitat.report.estimates import plot_estimates
from habitat.report.style import COLOURS, INK, panels, plain, set_heading, set_title
from habitat.sections.common.context import Plot
from habitat.sections.life_history.growth.reading import AXES
from habitat.storage.files import folded

_CURVE_POINTS = 60
_MOST_POINTS = 3000
_CLASSES = 15
_DASHES = ("-", "--", ":", "-.")


def curve_plots(
    response: str, curve: Curve, fish: pd.DataFrame, overall: pd.DataFrame, groups: pd.DataFrame
) -> Iterator[Plot]:
    """The `overall` curve, and the curves and parameters of the random effects' `groups`."""
    points = _xy(response, fish)
    lines = {
        str(name): [_line(curve, rows, points) for _, rows in some.groupby("level")]
        for name, some in groups.groupby("grouping")
    }
    yield Plot(
        f"growth_{response}",
        "The fish (or the share mature in classes), the mean curve in black, and "
        "each level's in colour.",
        partial(plot_curves, points, _line(curve, overall, points), lines, *AXES[response]),
    )
    shown = groups[groups["quantity"].isin(["asymptote", "k", "at_50"])]
    if len(shown := shown[shown["flag"] != "fixed"]):
        heading, by = response.replace("_", " ").capitalize(), ["grouping", "quantity"]
        yield Plot(
            f"growth_{response}_groups",
            "Each level's parameters, with 95% intervals. Levels with few fish are "
            "drawn towards the mean.",
            partial(plot_estimates, shown.astype({"level": str}), heading, "level", "", by),
        )


def with_distinct_stems(plots: Iterable[Plot]) -> Iterator[Plot]:
    """Numbers the later of two figures that would be one file, as for "Size class", size_class."""
    seen = Counter[str]()
    for plot in plots:
        seen[key := folded(plot.stem)] += 1
        yield plot if seen[key] == 1 else plot._replace(stem=f"{plot.stem}-{seen[key]}")


def comparison_plot(
    response: str, name: str, curve: Curve, fish: pd.DataFrame, rows: pd.DataFrame
) -> Plot:
    """Each group of the column `name`, with the curve of its `rows`."""
    points = _xy(response, fish).assign(group=fish[GROUP])
    lines = {
        str(level): _line(curve, own, points[points["group"] == level])
        for level, own in rows.groupby("level")
    }
    safe = re.sub(r"\W", "_", name)
    return Plot(
        f"growth_{response}_by_{safe}",
        f"The fish (or the share mature in classes) by {name}, with each group's own curve where "
        "the data identify it.",
        partial(plot_groups, points, lines, *AXES[response], name),
    )


def _xy(response: str, fish: pd.DataFrame) -> pd.DataFrame:
    return fish[list(AXES[response])].set_axis(["x", "y"], axis="columns")


def _line(curve: Curve, rows: pd.DataFrame, points: pd.DataFrame) -> "pd.Series[float]":
    along = np.linspace(points["x"].min(), points["x"].max(), _CURVE_POINTS)
    described = dict(zip(rows["quantity"], rows["estimate"], strict=True))
    return pd.Series(curve.predict(described, along), along)


def plot_curves(
    fish: pd.DataFrame,
    mean: "pd.Series[float]",
    levels: Mapping[str, Sequence["pd.Series[float]"]],
    x_name: str,
    y_name: str,
) -> Figure:
    """The `x` and `y` of the fish, the `mean` curve, and a panel for each grouping's `levels`."""
    points = _points(fish, y_name)
    colour, size, layer = (INK, 4, 3) if len(points) <= _CLASSES else ("0.7", 1.5, 1)
    figure, axes = panels(None, max(len(levels), 1), 2, (4.4, 3.2))
    for panel, (grouping, lines) in zip(axes, (levels or {"": []}).items(), strict=True):
        panel.plot(points["x"], points["y"], "o", color=colour, markersize=size, zorder=layer)
        for line in lines:
            panel.plot(line, color=COLOURS[0], linewidth=0.7, alpha=0.7)
        panel.plot(mean, color="black")
        set_title(panel, grouping and f"By {grouping}")
    _label(figure, x_name, y_name)
    return figure


def plot_groups(
    fish: pd.DataFrame, lines: Mapping[str, "pd.Series[float]"], x_name: str, y_name: str, by: str
) -> Figure:
    """The `x` and `y` of each `group` of fish, and its own curve from among the `lines`."""
    figure, (panel,) = panels(None, 1, 1, (5, 3.4), 1.2)
    for number, (name, line) in enumerate(lines.items()):
        colour, dashes = COLOURS[number % len(COLOURS)], _DASHES[number // len(COLOURS) % 4]
        points = _points(fish[fish["group"] == name], y_name)
        size, alpha = (4, 1) if len(points) <= _CLASSES else (2, 0.3)
        panel.plot(points["x"], points["y"], "o", color=colour, markersize=size, alpha=alpha)
        panel.plot(line, dashes, color=colour, label=f" {plain(name)}", zorder=3)
    columns = 1 + len(lines) // _CLASSES
    figure.legend(title=plain(by), loc="outside right center", frameon=False, ncols=columns)
    _label(figure, x_name, y_name)
    return figure


def _points(fish: pd.DataFrame, y_name: str) -> pd.DataFrame:
    """The share mature in classes, or a sample of the fish that their order does not change."""
    fish = fish[["x", "y"]].sort_values(["x", "y"])
    if y_name != "mature":
        return fish.sample(min(len(fish), _MOST_POINTS), random_state=0)
    classes = fish["x"] if fish["x"].nunique() <= _CLASSES else pd.cut(fish["x"], _CLASSES)
    return fish.groupby(classes.to_numpy(), observed=True).mean()


def _label(figure: Figure, x_name: str, y_name: str) -> None:
    for panel in figure.axes:
        panel.set_xlabel(x_name.capitalize(), size=9)
        panel.set_ylabel("Share mature" if y_name == "mature" else y_name.capitalize(), size=9)
    subject = "Maturity" if y_name == "mature" else y_name.capitalize()
    set_heading(figure, f"{subject} at {x_name}")
