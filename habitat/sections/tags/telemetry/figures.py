"""The figures of [telemetry]."""

from collections.abc import Iterator, Mapping
from functools import partial

import pandas as pd

from habitat.findings import Finding
from habitat.report.estimates import plot_estimates
from habitat.sections.common.context import Plot


def plots(
    tables: Mapping[str, pd.DataFrame], effect: Finding | None, subjects: Mapping[str, str]
) -> Iterator[Plot]:
    """The rates in each step, and the curve of M if temperature has an `effect` in the model."""
    rates = tables["telemetry_rates"]
    names = {key: f"{name.capitalize()} a day" for key, name in subjects.items()}
    names["detection"] = "Chance of detection"
    rates = rates.assign(date=pd.to_datetime(rates["date"]), quantity=rates["quantity"].map(names))
    yield Plot(
        "telemetry_rates",
        "Each step's rates, with 95% intervals. A hollow dot is at a bound, as when no fish died.",
        partial(plot_estimates, rates, "Telemetry", "date", "", ["quantity"]),
    )
    if effect:
        curve, heading = tables["telemetry_temperature"], "Natural mortality and temperature"
        yield Plot(
            "telemetry_temperature",
            "Natural mortality on a day of each mean temperature, with its 95% interval."
            + " The data cannot tell this curve from a level line." * (not effect.clear),
            partial(plot_estimates, curve, heading, "temperature", "M a day"),
        )
