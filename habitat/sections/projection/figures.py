"""The figures of a projection, with their captions."""

from collections.abc import Callable, Iterator
from functools import partial

from matplotlib.figure import Figure

from habitat import report
from habitat.report.selection import alternatives, has_months
from habitat.sections.common.context import Plot
from habitat.storage.files import safe_name
from habitat.suitability.results import Results

_MOST_LINES = 3
_CAPTIONS = {
    "index": "The annual index in each scenario, divided by the baseline's mean over the years, "
    "with the intervals that the heading names. A hollow marker is a year with days missing. "
    "The scenarios share most of this uncertainty, so compare them by their change.",
    "change": "How far each scenario raises or lowers the index from the same year's baseline. "
    "A grey marker is not clear: its interval spans 0, or there is another doubt.",
    "area": "The area that becomes good habitat (above 0) or stops being so (below 0). "
    "Bars are means over the years; with several years, dots show each in order. These areas "
    "have no intervals: trust them only if the findings state the scenario's change.",
    "hypoxia": "Each dot is one year's change, with its 95% interval (robust, if there is one), "
    "against how widespread hypoxia was and how low oxygen was. With enough years, a LOESS curve "
    "describes the dots.",
    "zones": "Zones in order of the habitat that they gain. Beside each is its change from its "
    "own baseline, which can be large in a zone that holds little habitat. Where the change is not "
    "clear, both are grey. The gain's interval also holds the doubt about the size of the index.",
    "usage": "The share of the modelled habitat that lies in the estuary's zones. "
    "Means over several years are drawn without intervals.",
    "sweep": "The change in the index, over all years, at each shift. On a surface, a number in "
    "brackets is not clear.",
    "years": "Darker cells are more suitable in the baseline. Each class holds a quarter of the "
    "cells' annual means over all years, so a colour means the same in every year.",
    "instability": "Darker cells vary more from month to month: instability is the width of the "
    "95% interval of a cell's monthly means, divided by their mean.",
    "gain": "Gains (orange) and losses (purple) in the month and year named, the year of the "
    "greatest change. Any black line encloses the cells with a hypoxic day in the baseline. "
    "The maps have no intervals.",
    "novelty": "Darker cells owe more of their suitability to days with a covariate beyond the "
    "range of the tows. Trust the results less there.",
    "limiting": "The covariate that would raise each cell's suitability most if it alone were "
    "at its best within the range of the tows.",
}
_CAPTIONS_WITHOUT_MONTHS = {
    "index": "The index in each scenario, divided by the baseline's mean, with the intervals that "
    "the heading names. The scenarios share most of this uncertainty, so compare them by their "
    "change.",
    "area": "The area that becomes good habitat (above 0) or stops being so (below 0). These areas "
    "have no intervals: trust them only if the findings state the scenario's change.",
    "usage": "The share of the modelled habitat that lies in the estuary's zones.",
    "years": "Darker cells are more suitable in the baseline. Each class holds a quarter of the "
    "cells, over all years if there are several, so a colour means the same in every map.",
    "gain": "Gains (orange) and losses (purple). Any year that is named is that of the greatest "
    "change. The maps have no intervals.",
    "novelty": "Darker cells owe more of their suitability to a covariate that is beyond the range "
    "of the tows. Trust the results less there.",
}


def projection_plots(results: Results) -> list[Plot]:
    """Every figure that may apply. Those with nothing to show are left out when they are drawn."""
    return [*_summaries(results), *_maps(results)]


def _plot(
    results: Results, kind: str, topic: str, name: str | None, draw: Callable[[], Figure]
) -> Plot:
    captions = _CAPTIONS if has_months(results) else _CAPTIONS | _CAPTIONS_WITHOUT_MONTHS
    return Plot(f"{kind}_{safe_name(name)}" if name else kind, captions[kind], draw, topic)


def _summaries(results: Results) -> Iterator[Plot]:
    for kind, plot in {"index": report.plot_index, "change": report.plot_change}.items():
        for number, names in enumerate(_batches(results), 1):
            draw = partial(plot, results, scenarios=names)
            yield _plot(results, kind, "index", str(number) if number > 1 else None, draw)
    for name in alternatives(results):
        against_hypoxia = partial(report.plot_gain_against_hypoxia, results, name)
        yield _plot(results, "area", "index", name, partial(report.plot_area_gained, results, name))
        yield _plot(results, "hypoxia", "hypoxia", name, against_hypoxia)
        yield _plot(results, "zones", "zones", name, partial(report.plot_zones, results, name))
    yield _plot(results, "usage", "zones", None, partial(report.plot_usage, results))
    for name in results.sweeps["sweep"].unique():
        yield _plot(results, "sweep", "sweeps", name, partial(report.plot_sweep, results, name))


def _batches(results: Results) -> list[list[str]]:
    """The scenarios, few enough at a time that their lines can be told apart."""
    names = alternatives(results)
    if results.annual_hsi["year"].nunique() < 2 or not names:
        return [names]
    return [names[first : first + _MOST_LINES] for first in range(0, len(names), _MOST_LINES)]


def _maps(results: Results) -> Iterator[Plot]:
    kinds: list[tuple[str, str, Callable[[Results, str], Figure]]] = [
        ("years", "maps", report.plot_extreme_years),
        ("instability", "maps", report.plot_instability),
        ("limiting", "maps", report.plot_limiting),
        ("gain", "maps" if results.hypoxic_days is None else "hypoxia", report.plot_gain_maps),
        ("novelty", "novelty", report.plot_novelty),
    ]
    for name in results.monthly_hsi["species"].unique():
        for kind, topic, plot in kinds:
            yield _plot(results, kind, topic, name, partial(plot, results, name))._replace(
                species=name
            )
