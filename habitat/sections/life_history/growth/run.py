"""Running [growth]."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from habitat.errors import InputError, within
from habitat.population.estimation import ESTIMATES, delta_method
from habitat.population.growth.comparison import compare_groups
from habitat.population.growth.curves import (
    Curve,
    LengthWeight,
    Maturity,
    VonBertalanffy,
    VonBertalanffyWeight,
)
from habitat.population.growth.fitting import PROFILES, Candidates, fit_candidates, length_weight
from habitat.population.growth.likelihood import GROUP, Form
from habitat.sections.common.context import Chapter, Plot, RunContext
from habitat.sections.common.model_choice import best_by_aic, fit_cautions
from habitat.sections.common.statements import ALPHA, Statement, tabulate
from habitat.sections.life_history.growth import findings
from habitat.sections.life_history.growth.figures import (
    comparison_plot,
    curve_plots,
    with_distinct_stems,
)
from habitat.sections.life_history.growth.keys import GrowthSection
from habitat.sections.life_history.growth.reading import (
    FEWEST_FISH,
    LENGTH_WEIGHT,
    comparable_fish,
    fish_for_curve,
    read_fish,
)
from niche_models.covariates import listed

_FEWEST_LEVELS, _ENOUGH_LEVELS = 3, 5
_METHODS = (
    "Size at age follows von Bertalanffy's curve, and maturity is logistic. Random effects were "
    "integrated out by the Laplace approximation, and the models ranked by AIC. Intervals of the "
    "curves' parameters are from the profile likelihood. A difference is stated only if its "
    "likelihood ratio test allows for the number of tests, and also holds when the spread of sizes "
    "may change with length."
)


@dataclass
class _Results:
    """What the curves have given so far. Each question has the chance `alpha` of a false alarm."""

    alpha: float
    tables: dict[str, list[pd.DataFrame]] = field(default_factory=lambda: defaultdict(list))
    sentences: list[str] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)

    def add(self, response: str, **tables: pd.DataFrame) -> None:
        for name, table in tables.items():
            if len(table):
                self.tables[name].append(table.assign(curve=response)[["curve", *table.columns]])

    def state(self, response: str, statements: list[Statement]) -> None:
        self.sentences += [each.sentence for each in statements]
        self.add(response, growth_comparisons=tabulate(statements, findings.COLUMNS))


def run_growth(section: GrowthSection, context: RunContext) -> dict[str, Candidates]:
    """Fit every form of each curve, and compare the groups. [per_recruit] takes the fits."""
    fish, responses, groupings = read_fish(section, context)
    pairs = fish.reindex(columns=["length", "weight"]).dropna()
    has_pairs = pairs["length"].nunique() >= FEWEST_FISH
    questions = len(responses) * len({*groupings, *section.compare})
    results = _Results(ALPHA / max(questions + has_pairs * len(section.compare), 1))
    fits = {}
    with within("growth"):
        _check_used(section, responses + [LENGTH_WEIGHT] * has_pairs)
        b = _fit_length_weight(pairs, section, results, context) if has_pairs else None
        if b is None and "weight" in responses and not section.exponent:
            context.add_notes(["Growth: with too few lengths to estimate it, exponent is 3."])
        exponent = section.exponent or b or 3.0
        if has_pairs and section.compare:
            chosen = fish_for_curve(LENGTH_WEIGHT, fish, groupings, context)
            curve = _curve(LENGTH_WEIGHT, chosen, exponent, section)
            form = Form(tuple(groupings), both=False)
            _compare(LENGTH_WEIGHT, curve, chosen, form, section, results, context)
        for response in responses:
            chosen = fish_for_curve(response, fish, groupings, context)
            curve = _curve(response, chosen, exponent, section)
            effects = _effects(response, curve, chosen, groupings, context)
            progress = partial(context.progress, f"Fitting {response}")
            fits[response] = fit_candidates(
                curve, chosen, effects, section.starts, section.seed, progress
            )
            form = _report(response, fits[response], chosen, section, results, context)
            _compare(response, curve, chosen, form, section, results, context)
    tables = {name: pd.concat(parts, ignore_index=True) for name, parts in results.tables.items()}
    context.add_tables(tables)
    plots = list(with_distinct_stems(results.plots))
    chapter = Chapter("Growth and maturity", results.sentences, plots, _METHODS)
    context.chapters.append(chapter)
    return fits


def _check_used(section: GrowthSection, curves: list[str]) -> None:
    if not curves:
        raise InputError(f"length_weight needs fish of {FEWEST_FISH} different lengths.")
    if unused := sorted(section.fixed.keys() - set(curves)):
        raise InputError(
            f"fixed.{unused[0]} is for a curve that is not fitted. The curves are {listed(curves)}."
        )


def _fit_length_weight(
    pairs: pd.DataFrame, section: GrowthSection, results: _Results, context: RunContext
) -> float:
    """Add the length-weight relation to the `results`, and return its exponent b."""
    fixed = section.fixed.get(LENGTH_WEIGHT, {})
    table = length_weight(pairs["length"].to_numpy(), pairs["weight"].to_numpy(), fixed)
    columns = ["model", "quantity", "grouping", *ESTIMATES, *PROFILES]
    results.add(LENGTH_WEIGHT, growth=table.reindex(columns=columns).assign(n=len(pairs)))
    results.sentences.append(findings.describe(LENGTH_WEIGHT, table, len(pairs)))
    if not 2 < (b := float(table["estimate"][1])) < 4:
        problem = f"weight goes as length to the power {b:.2f}, far from 3"
        context.add_cautions([f"Growth: {problem}. Check for mixed units."])
    return b


def _effects(
    response: str, curve: Curve, fish: pd.DataFrame, groupings: list[str], context: RunContext
) -> list[str]:
    """The `groupings` that have enough levels for a random effect."""
    if groupings and not curve.varied:
        fixed = " and ".join(curve.varying)
        context.add_cautions(
            [f"Growth: {response} has {fixed} fixed, so it has no random effects."]
        )
        return []
    counts = {name: fish[name].nunique() for name in groupings}
    for name, count in counts.items():
        if count < _ENOUGH_LEVELS:
            outcome = "it has no effect" if count < _FEWEST_LEVELS else "its variance is rough"
            advice = " Groups so few are better tested with compare." * (count > 1)
            problem = f"{response} has fish from only {count} of {name}"
            context.add_cautions([f"Growth: {problem}, so {outcome}.{advice}"])
    return [name for name, count in counts.items() if count >= _FEWEST_LEVELS]


def _curve(response: str, fish: pd.DataFrame, exponent: float, section: GrowthSection) -> Curve:
    fixed, x = section.fixed.get(response, {}), fish["x"]
    if response == "weight":
        if fixed.get("t0", -np.inf) >= x.min():
            raise InputError(
                f"fixed.weight.t0 must be below the youngest age, {x.min():g}, or those fish would "
                "weigh nothing. Lower it, or give ages with their fraction of a year."
            )
        return VonBertalanffyWeight(exponent, x.min(), fixed=fixed)
    if response == LENGTH_WEIGHT:
        return LengthWeight(x.mean(), fixed=fixed)
    if response == "length":
        return VonBertalanffy(fixed=fixed)
    return Maturity(x.mean(), x.std(), fixed=fixed)


def _report(
    response: str,
    candidates: Candidates,
    fish: pd.DataFrame,
    section: GrowthSection,
    results: _Results,
    context: RunContext,
) -> Form:
    """Add the tables, sentences and figures of the model that AIC chooses, and return its form."""
    name, models = best_by_aic(candidates.fits)
    form = candidates.forms[name]
    levels = [each for grouping in form.groupings for each in candidates.curve_parameters(grouping)]
    rows = delta_method(candidates.fits[name], [*candidates.quantities(form), *levels]).assign(
        model=name
    )
    overall, groups = rows[rows["level"].isna()], rows[rows["level"].notna()]
    profiles = candidates.profiles(name).reindex(overall["quantity"]).set_axis(overall.index)
    overall = overall.join(profiles[overall["flag"] == ""]).assign(n=len(fish))
    for doubt in fit_cautions(candidates.fits, name, section.starts):
        context.add_cautions([f"Growth, {response}: {doubt}"])
    main = overall[overall["quantity"].isin(candidates.curve.scales)]
    results.sentences.append(findings.describe(response, main, len(fish), form.groupings))
    variations = []
    for each in candidates.levels:
        if each not in section.compare:
            p_value = candidates.variation_p_value(each)
            variations.append(findings.variation(response, each, p_value, overall, results.alpha))
    results.state(response, variations)
    results.plots += curve_plots(response, candidates.curve, fish, overall, groups)
    results.add(
        response,
        growth=overall[["model", "quantity", "grouping", *ESTIMATES, *PROFILES, "n"]],
        growth_groups=groups[["grouping", "level", "quantity", *ESTIMATES]],
        growth_models=models.drop(columns="penalty"),
        growth_tests=candidates.ratio_tests(),
    )
    return form


def _compare(
    response: str,
    curve: Curve,
    fish: pd.DataFrame,
    form: Form,
    section: GrowthSection,
    results: _Results,
    context: RunContext,
) -> None:
    """By each column of `compare`, keeping the `form`'s random effects of any other grouping."""
    for name in section.compare:
        some = comparable_fish(response, name, fish, context)
        if some[GROUP].nunique() < 2:
            results.state(response, [findings.too_few_groups(response, name)])
            continue
        kept = form.without(name)
        for each in kept.groupings:
            kept = kept.without(each) if some[each].nunique() < _FEWEST_LEVELS else kept
        comparison = compare_groups(curve, some, kept, section.starts, section.seed)
        rows = delta_method(comparison.general, list(comparison.quantities()))
        rows = rows.assign(grouping=name, n=rows["level"].map(some[GROUP].value_counts()))
        tests = comparison.tests.reset_index().assign(grouping=name, model=kept.name(curve))
        results.add(
            response,
            growth_comparison_groups=rows[["grouping", "level", "n", "quantity", *ESTIMATES]],
            growth_comparison_tests=tests[["grouping", "model", "shared", *comparison.tests]],
        )
        differences = findings.differences(response, name, comparison, results.alpha)
        results.state(response, list(differences))
        results.plots.append(comparison_plot(response, name, curve, some, rows))
