"""A whole study file: its sections, and the checks that span several of them."""

from typing import Any, Self

from pydantic import create_model, model_validator

from habitat.sections.common.grid_keys import GridSection, ScenarioSection
from habitat.sections.common.keys import Analysis, RegionsSection, Section
from habitat.sections.common.names import check_names_differ
from habitat.sections.niches.keys import (
    MatchingSection,
    SpeciesSection,
    SurveySection,
    ValidationSection,
)
from habitat.sections.projection.keys import OutputSection, ProjectionKeys, SweepSection
from habitat.study.sections import SECTIONS
from habitat.suitability.scenarios.definitions import BASELINE
from niche_models.formula.parsing import parse_formula


class _HabitatSections(Section):
    title: str | None = None
    """A title for the report, the figures and the gridded files."""
    survey: SurveySection | None = None
    species: dict[str, SpeciesSection] = {}
    validation: ValidationSection | None = None
    grid: GridSection | None = None
    matching: MatchingSection | None = None
    scenarios: dict[str, ScenarioSection] = {}
    sweeps: dict[str, SweepSection] = {}
    output: OutputSection = OutputSection()


_fields: dict[str, Any] = {each.name: (each.key_class() | None, None) for each in SECTIONS}
_Analyses = create_model("_Analyses", __base__=Section, **_fields)


class Study(_Analyses, _HabitatSections):  # type: ignore[valid-type, misc]
    """A whole study file."""

    @property
    def analyses(self) -> dict[str, Analysis]:
        """The sections of `SECTIONS` that it has."""
        return {name: section for name, section in self if isinstance(section, Analysis)}

    @property
    def regions(self) -> RegionsSection | None:
        """The survey's regions."""
        return self.survey.regions if self.survey else None

    @property
    def projection(self) -> ProjectionKeys | None:
        """All that projecting the species reads, if there is a grid."""
        others = self.scenarios, self.sweeps, self.output, self.species, self.regions
        return ProjectionKeys(self.grid, *others) if self.grid else None

    @model_validator(mode="after")
    def _check_every_section_is_used(self) -> Self:
        if self.species and self.survey is None:
            raise ValueError("the section [survey] is required, for its [species].")
        analyses = self.analyses.values()
        for each in analyses:
            each.check_in_study(has_grid=self.grid is not None)
        layers = self.grid.layers if self.grid else {}
        if layers and not self.species:
            raise ValueError("only the formulas of [species.NAME] use [grid.layers]. Remove it.")
        for species in self.species.values() if layers else ():
            if (catch := parse_formula(species.formula).response) in layers:
                raise ValueError(f'"{catch}" is a catch. Give that layer another name.')
        if self.species:
            return self
        scenarios = {} if any(each.uses_scenarios for each in analyses) else self.scenarios
        for_species = self.survey, self.validation, self.matching, scenarios, self.sweeps
        if any(for_species) or self.output != OutputSection() or not analyses:
            raise ValueError("the section [species.NAME] is required, with a [survey].")
        if self.grid and not any(each.uses_grid for each in analyses):
            raise ValueError(
                "nothing uses [grid]. Add a [survey] and [species.NAME], or remove it."
            )
        return self

    @model_validator(mode="after")
    def _check_sections_agree(self) -> Self:
        on_grid = {
            "[scenarios]": bool(self.scenarios),
            "[matching]": self.matching is not None,
            "[sweeps]": bool(self.sweeps),
            "[output]": bool(self.output.daily or self.output.indices),
            "A species' frame or hold": any(s.frame or s.hold for s in self.species.values()),
        }
        for what, present in on_grid.items():
            if present and self.grid is None:
                raise ValueError(f"{what} can be used only with a [grid] section. Add one.")
        if BASELINE in self.scenarios:
            raise ValueError(f'"{BASELINE}" is the untouched scenario. Give yours another name.')
        for section in ("species", "scenarios", "sweeps"):
            check_names_differ(section, getattr(self, section))
        if self.grid and self.survey:
            self.grid.share_crs(self.survey.crs)
        return self
