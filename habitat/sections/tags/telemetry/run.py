"""Running [telemetry]."""

from dataclasses import replace

import numpy as np
import pandas as pd

from habitat.errors import within
from habitat.findings import Finding
from habitat.population.estimation import Fit
from habitat.population.telemetry.fitting import estimate_tables, fit_telemetry
from habitat.population.telemetry.histories import Histories
from habitat.sections.common.context import Chapter, RunContext
from habitat.sections.common.model_choice import best_by_aic, fit_cautions
from habitat.sections.tags.telemetry.figures import plots
from habitat.sections.tags.telemetry.findings import (
    INFERRED_NAMES,
    NAMES,
    blurred_steps,
    findings,
    inferred_findings,
    temperature_effect,
)
from habitat.sections.tags.telemetry.keys import TelemetrySection
from habitat.sections.tags.telemetry.reading import read_histories, read_temperatures
from habitat.sections.tags.telemetry.receivers.reading import infer_histories

_STAGE = "Fitting telemetry"
_METHODS = (
    "Telemetry was fitted by a multistate model with staggered entry, by maximum likelihood, with "
    "unseen harvests summed out. Each death, emigration and reported harvest is charged to the "
    "interval before the check that found it. The interval of an effect of temperature is widened "
    "by the scatter of deaths about its curve."
)
_INFERENCE = (
    "Fates were inferred from the detections at fixed receivers, by the rules that the notes give: "
    "a tag that came to rest was a death, and a silence that began at a gate was an emigration."
)


def run_telemetry(section: TelemetrySection, context: RunContext) -> None:
    """Fit a model for each form of M, and report the one with the lowest AIC."""
    inferred, water = None, None
    if section.detections:
        inferred = infer_histories(section, section.detections, context)
    histories = inferred.histories if inferred else read_histories(section, context)
    if section.temperature:
        water = read_temperatures(section.temperature, histories, context)
    forms = list(dict.fromkeys(section.mortality_by)) or ["temperature" if water else "constant"]
    rates = {"F": section.fishing_by, "E": section.emigration_by, "detection": section.detection_by}
    fits: dict[str, Fit] = {}
    for form in forms:
        context.progress(_STAGE, len(fits), len(forms))
        groups = {name: _groups(histories, by) for name, by in {"M": form, **rates}.items()}
        temperatures = water if form == "temperature" else None
        fits[form] = fit_telemetry(histories, groups, temperatures, section.starts, section.seed)
    context.progress(_STAGE, len(fits), len(forms))
    with within("telemetry"):
        chosen, models = best_by_aic(fits)
    fit, temperatures = fits[chosen], water if chosen == "temperature" else None
    tables = estimate_tables(fit, histories, temperatures) | {"telemetry_models": models}
    effect = temperature_effect(fit, histories, temperatures) if temperatures else None
    if inferred:
        tables["telemetry_fates"] = inferred.fates
        is_unseen = tables["telemetry_rates"]["quantity"].isin(inferred.unseen)
        tables["telemetry_rates"] = tables["telemetry_rates"][~is_unseen].reset_index(drop=True)
        if effect and "M" in inferred.doubts:
            effect = replace(effect, doubt=inferred.doubts["M"])
    tables["telemetry_parameters"] = _with_effect(tables["telemetry_parameters"], effect)
    context.add_tables(tables)
    by = {"dead": chosen, "emigrated": section.emigration_by, "harvested": section.fishing_by}
    cautions = [*fit_cautions(fits, chosen, section.starts), *blurred_steps(histories, by)]
    context.add_cautions([f"Telemetry: {each}" for each in cautions])
    if inferred:
        sentences = inferred_findings(fit, inferred, models, effect)
        figures, methods = plots(tables, effect, INFERRED_NAMES), f"{_INFERENCE} {_METHODS}"
    else:
        sentences = findings(fit, histories, models, effect)
        figures, methods = plots(tables, effect, NAMES), _METHODS
    context.chapters.append(Chapter("Telemetry", list(sentences), list(figures), methods))


def _with_effect(parameters: pd.DataFrame, effect: Finding | None) -> pd.DataFrame:
    is_slope, stated = parameters["quantity"] == "slope", effect or Finding(np.nan, np.nan, np.nan)
    return parameters.assign(
        robust_lower=np.where(is_slope, stated.lower, np.nan),
        robust_upper=np.where(is_slope, stated.upper, np.nan),
        clear=is_slope & stated.clear,
    )


def _groups(histories: Histories, by: str) -> list[str]:
    """For each step, a label that it shares with the steps that have the same rate."""
    return list(histories.dates.strftime({"step": "%Y-%m-%d", "month": "%Y-%m"}.get(by, "all")))
