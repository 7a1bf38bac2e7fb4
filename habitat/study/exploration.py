"""The exploration of a [drivers] section: its table, its warning and its chapter."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from covariates.exploration import explore
from habitat.study.account import Account, Chapter

_HARDLY_DETECTABLE = 0.8
_MOST_FINDINGS = 8
_METHODS = (
    "Each series was correlated with each covariate at each lag, after removing what a straight "
    "trend and the previous year's values of both explain. The intervals are 95% for all the "
    "comparisons together (Bonferroni). A correlation is not a cause."
)


def run_exploration(
    series: Mapping[str, pd.DataFrame],
    covariates: pd.DataFrame,
    lags: Sequence[int],
    account: Account,
) -> None:
    """Explore all the analyses' series as one family of comparisons."""
    table = explore(pd.concat(series, axis="columns").sort_index(), covariates, lags)
    keys = pd.DataFrame(table.pop("series").tolist(), columns=["analysis", "series"])
    table = pd.concat([keys, table], axis="columns")
    account.add_tables({"exploration": table})
    account.caution(list(_too_few_years(table)))
    findings = list(_findings(table, name_analysis=len(series) > 1))
    account.chapters.append(Chapter("Series against covariates", findings, [], _METHODS))


def _too_few_years(table: pd.DataFrame) -> Iterator[str]:
    weak = ~(table["needed"] <= _HARDLY_DETECTABLE)
    if weak.any():
        yield (
            f"The years are too few to tell for {weak.sum():,} of the {len(table):,} comparisons "
            f"of series with covariates: with {table['years'][weak].max()} usable years at most, "
            f"not even a correlation of {_HARDLY_DETECTABLE} would show. "
            "Finding none there means nothing."
        )


def _findings(table: pd.DataFrame, name_analysis: bool) -> Iterator[str]:
    clear = table[table["clear"]].sort_values("adjusted", key=abs, ascending=False)
    yield f"Of {len(table):,} comparisons, {len(clear):,} show a clear relation."
    for row in clear.head(_MOST_FINDINGS).to_dict("records"):
        name = f"{row['series']} ({row['analysis']})" if name_analysis else row["series"]
        when = (
            f"{row['lag']} year{'s' * (row['lag'] > 1)} earlier"
            if row["lag"]
            else "in the same year"
        )
        way = "with" if row["adjusted"] > 0 else "against"
        yield (
            f"{name} goes {way} {row['covariate']} {when}: "
            f"correlation {row['adjusted']:+.2f} ({row['lower']:+.2f} to {row['upper']:+.2f})."
        )
