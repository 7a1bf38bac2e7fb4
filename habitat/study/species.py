"""Running the [survey], [species] and [validation] sections."""

from collections.abc import Mapping

import pandas as pd

from habitat.errors import InputError
from habitat.files import safe_name
from habitat.study import provenance
from habitat.study.account import Account
from habitat.study.fitting import Fitted, fit_species, read_tows, reference_effort, validate_species
from habitat.study.regions import Regions, dropped_regions
from habitat.study.schema import SpeciesSection, SurveySection, ValidationSection
from niche_models import ModelError, describe_model, save_model
from niche_models.covariates import listed
from niche_models.formula import parse_formula


def run_species(
    section: SurveySection,
    species: Mapping[str, SpeciesSection],
    validation: ValidationSection | None,
    account: Account,
) -> dict[str, Fitted]:
    """Fit every species, and stage the models and their tables."""
    survey = read_tows(section, species)
    account.keep(*survey.notes)
    notes = [f"{len(rows):,} rows were dropped: {why}." for why, rows in survey.dropped.items()]
    reference = reference_effort(section, survey, notes)
    regions = Regions.of(section.regions, survey, notes) if section.regions else None
    fits = {}
    for done, (name, each) in enumerate(species.items()):
        account.announce(notes)
        account.progress("Fitting", done, len(species))
        try:
            fits[name] = _fit_in_regions(name, each, survey.tows, regions, reference, notes)
            if validation:
                validate_species(name, fits[name], validation, notes)
        except ModelError as error:
            raise InputError(f"{survey.path.name}, [species.{name}]: {error}") from error
    account.announce(notes)
    account.progress("Fitting", len(species), len(species))
    _stage(fits, account)
    account.inputs += filter(None, [survey.path, regions.section.path if regions else None])
    account.record |= {
        "reference_effort": reference,
        "rows": provenance.describe_rows(survey, fits),
    }
    return fits


def _fit_in_regions(
    name: str,
    section: SpeciesSection,
    tows: pd.DataFrame,
    regions: Regions | None,
    reference: float | None,
    notes: list[str],
) -> Fitted:
    if regions is None:
        return fit_species(name, section, tows, reference, notes)
    kept, table = regions.screen(tows, parse_formula(section.formula).response)
    if dropped := dropped_regions(table):
        notes.append(
            f"{name}: {len(tows) - len(kept):,} tows were dropped, from the regions where it is "
            f"too rare: {listed(dropped)}."
        )
    fitted = fit_species(name, section, kept, reference, notes)
    fitted.tables["regions"] = table
    return fitted


def _stage(fits: Mapping[str, Fitted], account: Account) -> None:
    for name, fitted in fits.items():
        save_model(fitted.model, account.staging.path(f"models/{safe_name(name)}.json"))
        text = account.staging.path(f"models/{safe_name(name)}.txt")
        text.write_text(describe_model(fitted.model) + "\n", encoding="utf-8")
    for table in dict.fromkeys(table for fitted in fits.values() for table in fitted.tables):
        parts = {name: each.tables[table] for name, each in fits.items() if table in each.tables}
        stacked = pd.concat(parts, names=["species", None]).reset_index("species")
        account.add_tables({table: stacked.reset_index(drop=True)})
