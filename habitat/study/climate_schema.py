"""The keys of [drivers.covariates.NAME]."""

from typing import Literal

from habitat.study.sections import TableSection


class CovariateSection(TableSection):
    """[drivers.covariates.NAME]. `group` is its class; None stands for its own name."""

    column: str | None = None
    metric: Literal["winter"] | None = None
    group: str | None = None
