"""The few lines that end a run: what was found, and where it is."""

from collections.abc import Iterator

import pandas as pd

from habitat.study.run import Run
from habitat.suitability.results import has_short_years, species_cover
from habitat.suitability.sentences import describe_intervals, species_findings, widest_hypoxia
from habitat.wording import command_line
from niche_models import NicheModel


def summarise(run: Run) -> str:
    """Each species' fit and findings, the worst hypoxia, and the files."""
    lines = ["", run.title] if run.title else []
    for name, model in run.models.items():
        lines += ["", f"{name}: {_fit(model)}"]
        lines += [f"  {line}" for line in _validation(run.tables.get("cross_validation"), name)]
        cover = species_cover(run.results, name)
        lines += [f"  {line}" for line in species_findings(run.tables, name, model, cover)]
    if run.results:
        hypoxia = widest_hypoxia(run.results.hypoxia, has_short_years(run.results))
        closing = hypoxia, describe_intervals(run.models)
        lines += ["", *filter(None, closing)]
    for title, findings in run.findings.items():
        lines += ["", title, *(f"  {line}" for line in findings)]
    places = dict.fromkeys("".join(name.partition("/")[:2]) for name in run.files)
    lines += ["", f"Results are in {run.folder}: {', '.join(places)}"]
    if run.notes:
        lines.append("The notes above are also in run.json.")
    if "report.html" in run.files:
        command = command_line("serve", run.folder)
        lines.append(f"Open {run.folder / 'report.html'} in a browser, or explore with: {command}")
    return "\n".join(lines)


def _fit(model: NicheModel) -> str:
    summary, name = model.summary, "power" if model.family == "tweedie" else "theta"
    theta = "" if summary.theta is None else f", {name} {summary.theta:.3g}"
    return f"{summary.n:,} tows, {summary.deviance_explained:.1%} of deviance explained{theta}"


def _validation(table: pd.DataFrame | None, species: str) -> Iterator[str]:
    if table is not None:
        rows = table[table["species"] == species].dropna(subset="gain").to_dict("records")
        gains = ", ".join(
            f"{row['method']} {row['gain']:+.3f} (standard error {row['gain_se']:.3f})"
            for row in rows
        )
        yield f"held-out log density a tow, over the intercept's: {gains or 'none was scored'}"
