"""Running [catch_curve]."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from habitat.errors import InputError, within
from habitat.population.age_key import AgeKey
from habitat.population.catch_curve import chapman_robson
from habitat.report.estimates import plot_estimates
from habitat.report.life import plot_ages
from habitat.study.account import Account, Chapter, Plot
from habitat.study.population.ages import check_key, read_aged, read_groups
from habitat.study.population.life_schema import CatchCurveSection
from habitat.study.population.rows import rows_of
from habitat.wording import amount, interval

_GROUPS = ["data_set", "year"]
_COLUMNS = [*_GROUPS, "n", "survival", "survival_se", "z", "z_se", "z_lower", "z_upper", "flag"]
_BIN_MM = 10
_METHODS = (
    "Total mortality is Chapman and Robson's, from the fish of full age or more. It takes "
    "recruitment, mortality and selectivity to be steady, and counts emigration as death."
)


def run_catch_curve(section: CatchCurveSection, account: Account) -> None:
    """An estimate for each data set and year."""
    fish = _read(section, account)
    aged = read_aged(section.key, "catch_curve.key", account, grouped=True) if section.key else None
    results, pooled = [], []
    for key, rows in fish.groupby(_GROUPS, dropna=False):
        labels = dict(zip(_GROUPS, key, strict=True))
        with within("catch_curve"):
            at_age = (
                rows.groupby("age")["count"].sum()
                if aged is None
                else _by_key(rows, aged, labels, section, account)
            )
        found = (
            chapman_robson(at_age, section.full_age) if len(at_age) else {"flag": "no aged fish"}
        )
        results.append(labels | found)
        pooled.append(at_age)
    table = pd.DataFrame(results, columns=_COLUMNS).astype({"year": "Int64", "data_set": object})
    if table["z"].isna().all():
        raise InputError(
            f"[catch_curve] has no estimate: {table['flag'][0]}. Check full_age, which is "
            f"{section.full_age}."
        )
    account.add_tables({"catch_curve": table})
    ages = pd.concat(pooled).groupby(level=0).sum()
    account.caution(list(_cautions(table, ages, section.full_age)))
    account.chapters.append(
        Chapter(
            "Catch curves",
            list(_findings(table)),
            list(_plots(table, ages, section.full_age)),
            _METHODS,
        )
    )


def _read(section: CatchCurveSection, account: Account) -> pd.DataFrame:
    measure = "length" if section.key else "age"
    with rows_of(section, "catch_curve", [measure, "count", *_GROUPS, "date"], account) as rows:
        columns = {
            measure: rows.numbers(measure) if section.key else rows.numbers(measure, 0, 300) // 1
        }
        columns["count"] = (
            rows.numbers("count") if rows.has("count") else pd.Series(1.0, rows.index)
        )
        fish = rows.complete(columns | read_groups(rows)).reindex(
            columns=[measure, "count", *_GROUPS]
        )
        if not rows.has("count"):
            if not fish.duplicated().any() and not section.key:
                raise InputError(
                    f"{rows.name} has each age only once, so seems to hold counts. "
                    'Name their column: columns.count = "NAME"'
                )
            rows.note('with no column "count", every row is taken to be one fish.')
        elif (fish["count"] % 1).any():
            rows.note(
                "counts are not whole. The intervals hold only if they add up to the fish sampled."
            )
    return fish


def _by_key(
    rows: pd.DataFrame,
    aged: pd.DataFrame,
    labels: dict[str, Any],
    section: CatchCurveSection,
    account: Account,
) -> "pd.Series[float]":
    """The key of the same data set and year, as far as both tables have them.

    Ages are known no better than the aged fish allow, so the numbers are scaled down to theirs.
    """
    for name, label in labels.items():
        if name in aged and pd.notna(label):
            aged = aged[aged[name] == label]
    if aged.empty or not rows["count"].sum():
        return pd.Series(dtype=float)
    key = AgeKey.of(aged, (section.key and section.key.bin) or _BIN_MM)
    about = " ".join(
        [
            "Catch curve",
            *(
                f"{each:.0f}" if isinstance(each, float) else each
                for each in labels.values()
                if pd.notna(each)
            ),
        ]
    )
    check_key(key, rows["length"], rows["count"], about, account)
    return (rows["count"] @ key.shares(rows["length"])) * min(
        1, aged["count"].sum() / rows["count"].sum()
    )


def _cautions(table: pd.DataFrame, ages: "pd.Series[float]", full_age: int) -> Iterator[str]:
    for flag, count in table.loc[table["flag"] != "", "flag"].value_counts().items():
        yield f'Catch curves: {count} of {len(table)} are flagged "{flag}".'
    if (commonest := ages.index.to_numpy()[ages.argmax()]) > full_age:
        yield (
            f"Catch curves: the commonest age is {commonest:g}, so fish of {full_age} may "
            "not be fully caught, and z too low."
        )


def _findings(table: pd.DataFrame) -> Iterator[str]:
    for name, rows in table.dropna(subset="z").groupby("data_set", dropna=False):
        first, of = rows.to_dict("records")[0], f" in {name}" * isinstance(name, str)
        if len(rows) == 1:
            yield (
                f"Total mortality a year{of} is {amount(first['z'])} "
                f"({interval(first, 'z_', amount)})."
            )
        else:
            yield (
                f"Total mortality a year{of} is from {amount(rows['z'].min())} to "
                f"{amount(rows['z'].max())}, over {len(rows)} years."
            )


def _plots(table: pd.DataFrame, ages: "pd.Series[float]", full_age: int) -> Iterator[Plot]:
    caption = (
        "All the fish by age, with the decline that their survival implies. Hollow dots are "
        "below full_age."
    )
    yield Plot(
        "catch_curve_ages",
        caption,
        partial(plot_ages, ages, full_age, chapman_robson(ages, full_age)["survival"]),
    )
    if len(table) > 1:
        rows = table.rename(columns={"z": "estimate", "z_lower": "lower", "z_upper": "upper"})
        across, by = ("year", ["data_set"]) if table["year"].notna().any() else ("data_set", [])
        draw = partial(plot_estimates, rows, "Total mortality", across, "z a year", by)
        yield Plot("catch_curve", "Chapman and Robson's total mortality, with 95% intervals.", draw)
