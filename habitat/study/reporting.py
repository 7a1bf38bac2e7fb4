"""The figures, the GIS files and the page of a run."""

from collections.abc import Mapping
from typing import Any

from habitat.report.drawing import draw_all
from habitat.report.gis import write_gis, write_maps
from habitat.report.page import Picture, write_page
from habitat.sections.common.context import Plot, RunContext
from habitat.sections.niches.figures import model_plots
from habitat.sections.niches.fitting import Fitted
from habitat.sections.projection.figures import projection_plots
from habitat.storage.files import safe_name
from habitat.suitability.results import Results, has_short_years


def run_report(
    record: Mapping[str, Any],
    fits: Mapping[str, Fitted],
    results: Results | None,
    context: RunContext,
) -> None:
    """Stage all that `--no-report` skips. `record` is what run.json will hold."""
    staging, title = context.staging, context.title
    plots = [*(projection_plots(results) if results else []), *model_plots(fits)]
    plots += [
        plot._replace(stem=safe_name(plot.stem), topic=chapter.title)
        for chapter in context.chapters
        for plot in chapter.plots
    ]
    pictures = _draw(plots, context)
    if results:
        context.progress("Writing maps", 0, 1)
        write_gis(results, staging.path, title)
        context.progress("Writing maps", 1, 1)
    for stem, fields, grid, quantity, units in context.maps:
        write_maps(fields, grid, quantity, units, staging.path(f"maps/{stem}.tif"))
    models = {name: fitted.model for name, fitted in fits.items()}
    write_page(
        staging.path("report.html"),
        record,
        models,
        context.tables,
        context.cautions,
        context.chapters,
        pictures,
        areas_differ=has_short_years(results),
    )


def _draw(plots: list[Plot], context: RunContext) -> list[Picture]:
    """Stage the figures that have something to show."""
    names = [f"figures/{plot.stem}.png" for plot in plots]
    paths = list(map(context.staging.staged, names))
    drawings = [(path, plot.draw) for path, plot in zip(paths, plots, strict=True)]
    draw_all(drawings, context.title, context.scheduling.processes, context.progress)
    return [
        Picture(context.staging.path(name), plot.topic, plot.species, plot.caption)
        for name, path, plot in zip(names, paths, plots, strict=True)
        if path.exists()
    ]
