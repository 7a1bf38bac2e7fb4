"""Running the [survey], [species] and [validation] sections."""

from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from habitat.execution.prefetch import PrefetchedFits
from habitat.sections.common.context import RunContext
from habitat.sections.common.regions import Regions, dropped_regions
from habitat.sections.niches.fitting import Fitted, fit_species
from habitat.sections.niches.keys import SpeciesSection, SurveySection, ValidationSection
from habitat.sections.niches.tows import reference_effort
from habitat.storage.checkpoints import Checkpoints
from habitat.storage.files import safe_name
from habitat.surveys import Survey
from niche_models import ModelError, describe_model
from niche_models.covariates import Covariate, listed
from niche_models.fitting.training import needed_columns, prepare_training
from niche_models.formula.parsing import parse_formula


class Fitter(NamedTuple):
    """What the fits of all the species have in common."""

    survey: Survey
    reference: float | None
    regions: Regions | None
    validation: ValidationSection | None
    cluster: str | bool | None

    @classmethod
    def of(
        cls,
        survey: Survey,
        section: SurveySection,
        validation: ValidationSection | None,
        notes: list[str],
    ) -> "Fitter":
        reference = reference_effort(section, survey, notes)
        regions = Regions.of(section.regions, survey, notes) if section.regions else None
        return cls(survey, reference, regions, validation, section.cluster)

    def fit(self, section: SpeciesSection, checkpoints: Checkpoints) -> Fitted | ModelError:
        """The fit of a species, or the reason why there is none."""
        tows, regions = self.survey.tows, None
        try:
            if self.regions:
                tows, regions = self.regions.screen(tows, parse_formula(section.formula).response)
            options = self.reference, self.cluster, checkpoints
            fitted = fit_species(section, self.validation, tows, *options)
        except ModelError as error:
            return error
        if regions is None:
            return fitted
        notes = []
        if dropped := dropped_regions(regions):
            notes.append(
                f"{len(self.survey.tows) - len(tows):,} tows were dropped, from the regions where "
                f"it is too rare: {listed(dropped)}."
            )
        tables = fitted.tables | {"regions": regions}
        return replace(fitted, tables=tables, notes=notes + fitted.notes)


def run_species(
    survey: Survey,
    section: SurveySection,
    species: Mapping[str, SpeciesSection],
    validation: ValidationSection | None,
    context: RunContext,
    prefetched: PrefetchedFits | None,
) -> tuple[dict[str, Fitted], dict[str, str]]:
    """Fit every species that has not been prefetched, and stage the models and their tables.

    Returns the fits, and for each species that cannot be fitted, the reason.
    """
    notes = [f"{len(rows):,} rows were dropped: {why}." for why, rows in survey.dropped.items()]
    fitter = Fitter.of(survey, section, validation, notes)
    context.add_notes(notes)
    outcomes, waiting = dict[str, Fitted | ModelError](), deque(species)
    while waiting:
        context.progress("Fitting", len(outcomes), len(species))
        name = _next_species(waiting, prefetched, context.checkpoints)
        outcomes[name] = fitter.fit(species[name], context.checkpoints)
    if prefetched:
        prefetched.close()
    fits, failures = {}, {}
    for name in species:
        if isinstance(outcome := outcomes[name], ModelError):
            failures[name] = f"{survey.path.name}, [species.{name}]: {outcome}"
            context.add_cautions([f"{name} could not be fitted, and has no results. {outcome}"])
            continue
        fits[name] = outcome
        context.add_notes([f"{name}: {note}" for note in outcome.notes])
        context.add_cautions([f"{name}: {note}" for note in outcome.cautions])
    context.progress("Fitting", len(species), len(species))
    _stage(fits, context)
    context.record |= {
        "reference_effort": fitter.reference,
        "rows": _describe_rows(survey, fits),
    }
    return fits, failures


def expected_covariates(
    species: Mapping[str, SpeciesSection], tows: pd.DataFrame
) -> dict[str, tuple[Covariate, ...]] | None:
    """Each species' covariates, if its formula says what they will be before it is fitted."""
    if any(each.candidates for each in species.values()):
        return None
    try:
        return {
            name: prepare_training(
                replace(parse_formula(each.formula), effort=None), each.family, tows
            ).covariates
            for name, each in species.items()
        }
    except ModelError:
        # Whatever is wrong with a formula is for its fit to report.
        return None


def _next_species(
    waiting: deque[str], prefetched: PrefetchedFits | None, checkpoints: Checkpoints
) -> str:
    """The helper works from the front. While it is busy, this process works from the back."""
    if prefetched:
        if len(waiting) > 1 and not prefetched.is_ready():
            return waiting.pop()
        for key, checkpoint in prefetched.take().items():
            checkpoints.put(key, checkpoint)
    return waiting.popleft()


def _stage(fits: Mapping[str, Fitted], context: RunContext) -> None:
    for name, fitted in fits.items():
        for suffix, text in (("json", fitted.text), ("txt", describe_model(fitted.model) + "\n")):
            path = context.staging.path(f"models/{safe_name(name)}.{suffix}")
            path.write_text(text, encoding="utf-8")
    for table in dict.fromkeys(table for fitted in fits.values() for table in fitted.tables):
        parts = {name: each.tables[table] for name, each in fits.items() if table in each.tables}
        stacked = pd.concat(parts, names=["species", None]).reset_index("species")
        context.add_tables({table: stacked.reset_index(drop=True)})


def _describe_rows(survey: Survey, fits: Mapping[str, Fitted]) -> dict[str, Any]:
    """The rows of the file that the filters dropped, and then each species, by reason."""
    species = {name: _species_rows(survey, fitted) for name, fitted in fits.items()}
    counts = {"read": survey.rows_read, "tows": len(survey.tows)}
    return counts | {"dropped_rows": survey.dropped, "species": species}


def _species_rows(survey: Survey, fitted: Fitted) -> dict[str, Any]:
    absent = fitted.tows[needed_columns(fitted.model.formula)].isna()
    reasons = {f"{column} missing": fitted.tows.index[rows] for column, rows in absent.items()}
    reasons["uninformative region"] = survey.tows.index.difference(fitted.tows.index)
    return {
        "fitted": fitted.model.summary.n,
        "dropped": len(survey.tows) - fitted.model.summary.n,
        "dropped_rows": {reason: rows.tolist() for reason, rows in reasons.items() if len(rows)},
    }
