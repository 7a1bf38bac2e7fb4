"""The few lines that end a run: what was found, and where it is."""

from collections.abc import Iterator

import pandas as pd

from habitat.study.provenance import INTERVALS
from habitat.study.run import Run
from habitat.suitability.scenarios import BASELINE
from niche_models import NicheModel


def summarise(run: Run) -> str:
    """Each species' fit and findings, the worst hypoxia, and the files."""
    lines = ["", run.title] if run.title else []
    for name, model in run.models.items():
        lines += ["", f"{name}: {_fit(model)}"]
        lines += [f"  {line}" for line in _validation(run.tables.get("cross_validation"), name)]
        if run.results:
            annual = run.results.annual_hsi
            lines += [f"  {line}" for line in _findings(annual[annual["species"] == name])]
    if run.results:
        lines += ["", *_hypoxia(run.results.hypoxia), INTERVALS]
    places = dict.fromkeys("".join(name.partition("/")[:2]) for name in run.files)
    lines += ["", f"Results are in {run.folder}: {', '.join(places)}"]
    if run.notes:
        lines.append("The notes above are also in run.json.")
    return "\n".join(lines)


def _fit(model: NicheModel) -> str:
    summary = model.summary
    theta = "" if summary.theta is None else f", theta {summary.theta:.3g}"
    return f"{summary.n:,} tows, {summary.deviance_explained:.1%} of deviance explained{theta}"


def _validation(table: pd.DataFrame | None, species: str) -> Iterator[str]:
    if table is not None:
        rows = table[table["species"] == species].dropna(subset="gain").to_dict("records")
        gains = ", ".join(f"{row['method']} {row['gain']:+.3f}" for row in rows)
        yield f"held-out log density a tow, over the intercept's: {gains or 'none was scored'}"


def _findings(annual: pd.DataFrame) -> Iterator[str]:
    """The last year of each scenario, with its interval, and the range over all years."""
    if annual.empty:
        yield "no annual index, since no year has every month of the season"
    for scenario, rows in annual.groupby("scenario", sort=False):
        column, style = ("hsi", _index) if scenario == BASELINE else ("change", "{:+.1%}".format)
        last = rows.iloc[-1]
        value, lower, upper = (style(last[column + end]) for end in ("", "_lower", "_upper"))
        line = f"{scenario}: {'index ' * (scenario == BASELINE)}{value} ({lower} to {upper})"
        if not pd.isna(last["year"]):
            line += f" in {last['year']}"
        if len(rows) > 1:
            least, most = style(rows[column].min()), style(rows[column].max())
            line += f"; from {least} to {most} over {len(rows)} years"
        yield line


def _index(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.0f}" if 100 <= abs(value) < 1e12 else f"{value:.3g}"


def _hypoxia(table: pd.DataFrame) -> Iterator[str]:
    if table["extent"].max() > 0:
        worst = table.nlargest(1, "extent").to_dict("records")[0]
        when = f"month {worst['month']}" + (f" of {worst['year']}" if worst["year"] else "")
        yield f"Hypoxia was widest in {when}, on {worst['extent']:.1%} of the bottom."
