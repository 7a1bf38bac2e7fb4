"""A fitted model as a table of terms, and as text in the manner of mgcv's summary."""

from collections.abc import Iterator
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from niche_models.covariates import Factor
from niche_models.model import NicheModel, Regression

_COLUMNS = ["part", "term", "level", "estimate", "se", "edf", "most_edf", "sd"]
_FIGURES = "{:.4g}".format


def term_table(model: NicheModel) -> pd.DataFrame:
    """A row for each smooth, with its `edf` and the `most_edf` that its basis allows, and a random
    effect's `sd`; and for each other coefficient, with its `estimate` and `se` on the link scale.

    `part` tells a hurdle's presence from its size. The intercept holds at the reference effort.
    There are no p-values: for smooths whose wiggliness was estimated they are only approximate.
    """
    rows = [
        {"part": part, **row}
        for part, regression in zip(model.part_names, model.regressions, strict=True)
        for row in _rows(model, regression)
    ]
    return pd.DataFrame(rows, columns=_COLUMNS).astype({"most_edf": "Int64"})


def _rows(model: NicheModel, regression: Regression) -> Iterator[dict[str, Any]]:
    def coefficient(index: int) -> dict[str, float]:
        variance = regression.covariance[index, index]
        return {"estimate": regression.coefficients[index], "se": np.sqrt(variance)}

    levels = {each.key: each.levels for each in model.covariates if isinstance(each, Factor)}
    yield {"term": "(intercept)", **coefficient(0)}
    penalty = 0
    for term, span in regression.spans:
        if term.kind in ("linear", "factor"):
            names, codes = levels.get(term.keys[0], [None]), term.margins[0].rotation.argmax(axis=0)
            for index, code in enumerate(codes, span.start):
                yield {"term": term.label, "level": names[code], **coefficient(index)}
            continue
        row = {"term": term.label, "edf": regression.freedom[span].sum(), "most_edf": term.size}
        spread = np.exp(-regression.log_smoothing[penalty] / 2)
        yield row | ({"sd": spread} if term.kind == "random" else {})
        penalty += len(term.penalties())


def describe_model(model: NicheModel) -> str:
    """The formula, the family, the terms and the figures of the fit, as plain text."""
    lines = _heading(model)
    for name, table in _tables(model):
        lines += ["", name, table.to_string(index=False, na_rep="", float_format=_FIGURES)]
    return "\n".join([*lines, "", *_closing(model)])


def describe_suitability(model: NicheModel) -> str:
    """Sentences on what the model predicts, and at what effort."""
    what = "chance of a catch" if model.family == "binomial" else "expected catch"
    error = "link_se is model-based, and takes the tows as independent."
    if model.reference_effort is None:
        return f"Suitability is the {what} in one tow; the model was fitted without effort. {error}"
    return (
        f"Suitability is the {what} at the reference effort, {model.reference_effort:g} in the "
        f"survey's units. Any effort given with the points is not used. {error}"
    )


def model_html(model: NicheModel) -> str:
    """The same for a notebook."""
    formula, *family = map(escape, _heading(model))
    tables = (
        table.to_html(index=False, na_rep="", float_format=_FIGURES, border=0)
        for _, table in _tables(model)
    )
    closing = "<br>".join(map(escape, _closing(model)))
    return (
        f"<p><code>{formula}</code><br>{'<br>'.join(family)}</p>{''.join(tables)}<p>{closing}</p>"
    )


def _heading(model: NicheModel) -> list[str]:
    summary, theta = model.summary, {"tweedie": "power"}.get(model.family, "theta")
    lines = [str(model.formula), f"Family: {model.family}"]
    lines[-1] += "" if summary.theta is None else f", {theta} {summary.theta:.4g}"
    lines[-1] += "" if summary.dispersion == 1 else f", dispersion {summary.dispersion:.4g}"
    if model.reference_effort:
        lines.append(f"Reference effort: {model.reference_effort:g}")
    if model.jackknife:
        lines.append(f"Robust intervals: {model.jackknife.clusters:,} clusters by {model.cluster}")
    return lines


def _tables(model: NicheModel) -> Iterator[tuple[str, pd.DataFrame]]:
    table = term_table(model)
    for name, column in [("Coefficients", "estimate"), ("Smooths", "edf")]:
        rows = table[table[column].notna()].drop(columns=["part"] * (len(model.regressions) == 1))
        if not rows.empty:
            yield name, rows.dropna(axis="columns", how="all").fillna({"level": ""})


def _closing(model: NicheModel) -> list[str]:
    summary = model.summary
    return [
        f"n {summary.n:,} ({summary.dropped:,} dropped), edf {summary.edf:.2f}, "
        f"deviance explained {summary.deviance_explained:.1%}",
        f"AIC {summary.aic:.1f}, BIC {summary.bic:.1f}",
        *summary.notes,
    ]
