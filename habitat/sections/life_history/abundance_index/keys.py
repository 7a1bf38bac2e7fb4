"""The keys of [abundance_index]."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from habitat.sections.common.keys import Analysis, Names, OneOrMore
from habitat.sections.common.survey_keys import TowsSection


class AbundanceSection(TowsSection, Analysis):
    """[abundance_index]: each year's catch per unit effort, standardised by a generalised linear
    model.

    The table is a survey, with a row for each tow or trip. It needs `year` (or `date`), the
    catches, and the columns that `effort`, `factors` and `by` name.
    """

    species: Names
    """The species to make an index of: their columns of catch, or their names where the table has a
    row for each species in a tow.
    """
    method: Literal["lognormal", "negative_binomial"] = "negative_binomial"
    """The model of the catches. `"negative_binomial"` is for counts, with log effort as an offset;
    `"lognormal"` fits the logarithm of catch per unit effort, and leaves out the zeros.
    """
    effort: str | None = None
    """The column of effort, in any unit; the index is the catch for one such unit. If left out,
    every row has an effort of 1.
    """
    factors: Annotated[list[str], OneOrMore] = ["month"]
    """The columns to standardise for, each as a factor. Year is always in the model, and `[]`
    leaves it alone there.
    """
    by: str | None = None
    """A column, such as the state, each of whose values gets its own model and index. If left out,
    all the rows share one.
    """

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        names = ["year", *self.species, *self.factors, *filter(None, [self.by, self.effort])]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f'"{repeated[0]}" is used twice. Year is always in the model.')
        return self
