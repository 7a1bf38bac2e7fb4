"""What `habitat inspect` reads of [drivers]."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from habitat.sections.common.context import Reading, RunContext
from habitat.sections.drivers.covariates import annual_covariates
from habitat.sections.drivers.keys import DriversSection
from habitat.sections.drivers.series import read_series


def inspect_drivers(section: DriversSection, context: RunContext) -> Iterator[Reading]:
    """A table of series, and each covariate that comes from files."""
    if isinstance(section.series, Path):
        yield partial(read_series, section, context)
    for name, covariate in section.covariates.items():
        if covariate.variable:
            context.add_notes([f'Covariate "{name}" is from the grid, which only a run averages.'])
        else:
            yield partial(annual_covariates, {name: covariate}, None, context)
