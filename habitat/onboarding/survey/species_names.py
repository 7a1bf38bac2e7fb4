"""Names for the codes of species, from a list of species that came with the catches."""

from collections.abc import Sequence

from habitat.onboarding.survey import catch_headers
from habitat.onboarding.survey.files import Source
from habitat.onboarding.survey.profile import Profile
from habitat.onboarding.survey.species_column import commonest_names
from habitat.onboarding.survey.spelling import letters, mentions
from habitat.surveys.catches import species_key

_NAME = r"^(comm|spec|taxonomic|name)$"


def names_from(
    catches: Profile, header: str, others: Sequence[Source]
) -> tuple[dict[str, str], str]:
    """The name of each code, and which of the `others` lists nearly all of them once, if any."""
    if header not in catches.numeric:
        return {}, ""
    codes = {species_key(each): each for each in catches.levels(header)}
    for profile in (each.profile for each in others):
        text = [each for each in profile.headers if each not in profile.numeric]
        names = [
            each for each in text if catch_headers.is_species_header(each) or mentions(_NAME, each)
        ]
        for column in profile.numeric if names else ():
            is_code = letters(column) in (letters(header), "code")
            is_code = is_code or catch_headers.hints_at_species(column)
            listed = profile.table.text(column).dropna().map(species_key).map(codes).dropna()
            if is_code and listed.is_unique and len(listed) >= 0.9 * len(codes):
                name = max(names, key=lambda each: round(profile.filled(each), 1))
                table = profile.table
                return commonest_names(listed, table.text(name)[listed.index]), table.name
    return {}, ""
