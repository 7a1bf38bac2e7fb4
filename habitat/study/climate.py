"""The covariates that a study declares, as one value a year."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

from habitat.study.account import Account
from habitat.study.climate_schema import CovariateSection
from habitat.tables import read_table

if TYPE_CHECKING:
    from habitat.study.schema import GridSection


def annual_covariates(
    sections: Mapping[str, CovariateSection], grid: "GridSection | None", account: Account
) -> pd.DataFrame:
    """A column for each covariate, by year, with NaN where it is missing."""
    columns = {}
    for name, section in sections.items():
        table = read_table(section.path, table_format=section.table_format)
        time = "year" if table.find("year") else "time"
        values, years = table.numbers(section.column or name), table.numbers(time).astype(int)
        if section.metric:
            months = table.numbers("month")
            winter = values[months.isin([12, 1, 2, 3])].groupby(years + (months == 12))
            columns[name] = winter.mean().where(winter.count() == 4).rename_axis(time)
        else:
            columns[name] = values.set_axis(pd.Index(years, name=time))
        account.inputs.append(section.path)
        account.announce(table.notes)
    frame = pd.DataFrame(columns)
    account.add_tables({"covariates": frame.reset_index()})
    return frame
