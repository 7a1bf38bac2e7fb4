from unittest.mock import Mock

import pytest

from habitat.execution.scheduling import Scheduling
from habitat.execution.tasks import silent
from habitat.sections.common.climate.keys import CovariateSection
from habitat.sections.common.context import RunContext
from habitat.sections.drivers.covariates import annual_covariates


@pytest.fixture
def context(tmp_path):
    context = RunContext(Mock(), None, Scheduling(), silent)
    context.add_tables = Mock()
    return context


@pytest.fixture
def annual(tmp_path, context):
    """The values by year of one file's lines, or of several files' lines by name."""

    def known(lines, **keys):
        files = lines if isinstance(lines, dict) else {"x.txt": lines}
        for name, each in files.items():
            (tmp_path / name).write_text("\n".join([*each, ""]), "utf-8")
        keys["path"] = list(files)
        section = CovariateSection.model_validate(keys, context={"folder": tmp_path})
        values = annual_covariates({"x": section}, None, context)["x"].dropna()
        return values.round(6).to_dict()

    return known


@pytest.fixture
def said(context):
    return lambda words: any(words in note for note in context.notes)
