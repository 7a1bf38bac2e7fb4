"""The keys of [survey], [species], [validation] and [matching]."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from habitat.sections.common.keys import (
    File,
    OneOrMore,
    Positive,
    RegionsSection,
    Section,
    Seed,
    Value,
)
from habitat.sections.common.survey_keys import TowsSection
from niche_models.checks.cross_validation import Method
from niche_models.families.distributions import FamilyName
from niche_models.fitting.selection import Criterion
from niche_models.formula.parsing import parse_formula


def _check_formula(text: str) -> str:
    parse_formula(text)
    return text


def _check_cluster(value: Any) -> Any:
    if value is not False and not (isinstance(value, str) and value):
        raise ValueError('must be the name of a column, such as "year", or false.')
    return value


def _check_candidate(value: Any) -> Any:
    if value != "linear" and type(value) is not int:
        raise ValueError(f'{value!r} is neither a basis size nor "linear".')
    return value


class SurveySection(TowsSection):
    """The table of tows to which the niche models are fitted."""

    effort: str | None = None
    """The column of effort, in any unit, whose logarithm is the offset. Without it, the models
    have no offset unless every formula names one."""
    reference_effort: Positive | None = None
    """The effort at which suitability is given, in the unit of `effort`. Without it, this is the
    median of the tows."""
    crs: str | None = None
    """The coordinate system of the columns `x` and `y`, such as "EPSG:32609". Without it, tows
    are placed only by longitude and latitude."""
    regions: RegionsSection | None = None
    cluster: Annotated[str | Literal[False] | None, BeforeValidator(_check_cluster)] = None
    """The column whose groups of tows give robust intervals, or `false` for none. Without it,
    this is the year, if there are six years or more."""


class SpeciesSection(Section):
    """One species' niche model: a GAM of its catch on the conditions of each tow."""

    formula: Annotated[str, AfterValidator(_check_formula)]
    """The catch column and its terms, as in mgcv: `"spot ~ s(temperature) + s(depth, k=5)"`."""
    family: FamilyName = "negative_binomial"
    """The distribution of the catch. `"hurdle"` is the delta-gamma model, which like `"tweedie"`
    suits weights with zeros."""
    frame: File | None = None
    """A polygon file that says where to predict this species. Without it, the frame of `[grid]`
    is used."""
    hold: dict[str, Value] = {}
    """Covariates that are held at one value on the grid, such as `{ vessel = "Heron", tow_speed
    = 3.0 }`."""
    knots: dict[str, list[float]] = {}
    """The ends of a cyclic smooth's period, such as `{ month = [0.5, 12.5] }`. Without them, the
    period is the range of the covariate."""
    candidates: dict[
        str, list[Annotated[int | Literal["linear"], BeforeValidator(_check_candidate)]]
    ] = {}
    """Basis sizes, or `"linear"`, to try for each covariate: `{ depth = ["linear", 4, 6] }`.
    Every combination is fitted, and the best is used. Without them, the formula is fitted as
    written."""
    criterion: Criterion = "aic"
    """The information criterion that ranks the `candidates`."""

    @model_validator(mode="after")
    def _check_criterion(self) -> Self:
        if "criterion" in self.model_fields_set and not self.candidates:
            raise ValueError("criterion chooses among candidates, and there are none.")
        return self


class ValidationSection(Section):
    """Cross-validation of every niche model, on tows held out by place or by time."""

    methods: Annotated[list[Method], OneOrMore, Field(min_length=1)] | None = None
    """The ways to hold tows out. Without them, every way that the survey's columns allow is
    used."""
    folds: Annotated[int, Field(ge=2)] = 5
    """The number of folds of the spatial method."""
    block_km: Positive | None = None
    """The side of the spatial blocks (km). Without it, there are about five blocks to a fold."""
    seed: Seed = 0
    """The seed that deals the blocks out to the folds."""


class MatchingSection(Section):
    """Compares the ocean model with what the survey measured at each tow."""

    fill: Annotated[list[str], OneOrMore] = []
    """Variables whose gaps in the survey are filled with the grid's value at the tow. Without
    them, nothing is filled."""
    max_km: Positive | None = None
    """The farthest that a tow may lie from its wet cell (km). Without it, this is twice the
    width of that cell."""
