"""Running the [survey], [species] and [validation] sections."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import pandas as pd

from habitat.errors import InputError
from habitat.files import safe_name
from habitat.study import provenance
from habitat.study.account import Account
from habitat.study.fitting import Fitted, fit_species
from habitat.study.regions import Regions, dropped_regions
from habitat.study.schema import SpeciesSection, SurveySection, ValidationSection
from habitat.study.tows import reference_effort
from habitat.surveys import Survey
from niche_models import ModelError, describe_model
from niche_models.covariates import listed
from niche_models.formula import parse_formula


def run_species(
    survey: Survey,
    section: SurveySection,
    species: Mapping[str, SpeciesSection],
    validation: ValidationSection | None,
    account: Account,
) -> dict[str, Fitted]:
    """Fit every species, and stage the models and their tables."""
    notes = [f"{len(rows):,} rows were dropped: {why}." for why, rows in survey.dropped.items()]
    reference = reference_effort(section, survey, notes)
    regions = Regions.of(section.regions, survey, notes) if section.regions else None
    account.announce(notes)
    fits = {}
    for done, (name, each) in enumerate(species.items()):
        account.progress("Fitting", done, len(species))
        fit = partial(
            fit_species, each, validation, reference=reference, checkpoints=account.checkpoints
        )
        try:
            fits[name] = (
                _in_regions(fit, each, survey.tows, regions) if regions else fit(survey.tows)
            )
        except ModelError as error:
            raise InputError(f"{survey.path.name}, [species.{name}]: {error}") from error
        cautions = [f"{name}: {note}" for note in fits[name].cautions]
        account.announce([*(f"{name}: {note}" for note in fits[name].notes), *cautions])
        account.cautions += cautions
    account.progress("Fitting", len(species), len(species))
    _stage(fits, account)
    account.inputs += filter(None, [survey.path, regions.section.path if regions else None])
    account.record |= {
        "reference_effort": reference,
        "rows": provenance.describe_rows(survey, fits),
    }
    return fits


def _in_regions(
    fit: Callable[[pd.DataFrame], Fitted],
    section: SpeciesSection,
    tows: pd.DataFrame,
    regions: Regions,
) -> Fitted:
    kept, table = regions.screen(tows, parse_formula(section.formula).response)
    fitted, notes = fit(kept), []
    if dropped := dropped_regions(table):
        notes.append(
            f"{len(tows) - len(kept):,} tows were dropped, from the regions where it is too rare: "
            f"{listed(dropped)}."
        )
    return replace(fitted, tables=fitted.tables | {"regions": table}, notes=notes + fitted.notes)


def _stage(fits: Mapping[str, Fitted], account: Account) -> None:
    for name, fitted in fits.items():
        for suffix, text in (("json", fitted.text), ("txt", describe_model(fitted.model) + "\n")):
            path = account.staging.path(f"models/{safe_name(name)}.{suffix}")
            path.write_text(text, encoding="utf-8")
    for table in dict.fromkeys(table for fitted in fits.values() for table in fitted.tables):
        parts = {name: each.tables[table] for name, each in fits.items() if table in each.tables}
        stacked = pd.concat(parts, names=["species", None]).reset_index("species")
        account.add_tables({table: stacked.reset_index(drop=True)})
