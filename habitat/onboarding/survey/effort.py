"""A guess at the column of effort, tried with the reader that a run uses."""

from habitat.errors import InputError
from habitat.onboarding.common.toml_lines import guess, to_complete
from habitat.onboarding.survey import headers
from habitat.onboarding.survey.measurements import Measurement, ask_for_column, describe_values
from habitat.onboarding.survey.profile import Profile
from habitat.onboarding.survey.spelling import mentions, quoted, rank
from habitat.surveys.variables import read_effort

_NEARLY_ALL = 0.9
_LARGEST_TOW_KM2 = 5
_WINGS = (r"wing", r"^(?!.*door)")


def guess_effort(profile: Profile, numeric: list[str], doubts: list[str]) -> Measurement:
    """The best kind of effort that nearly all tows have, and that a run can read."""
    hints = headers.effort_candidates(numeric).headers
    kinds = headers.efforts(numeric) or [[each] for each in hints if _is_measured(profile, each)]
    found = [each for kind in kinds for each in sorted(kind, key=lambda each: rank(_WINGS, each))]
    if not (found := [each for each in found if not _is_a_region(profile, each)]):
        return _without_effort(profile, hints)
    most = max(map(profile.filled, found))
    if most < 0.5:
        reason = f"Left out: only {most:.0%} of the rows have it, so every tow counts alike."
        doubts.append(f"Effort ({quoted(found)}) is mostly missing, so every tow counts alike.")
        return Measurement(guess("effort", found[0], reason, enabled=False), found)
    full = [each for each in found if profile.filled(each) >= _NEARLY_ALL * most]
    read = [read_as_effort(profile, each, found) for each in full]
    best = next((each for each in read if each.values is not None), read[0])
    if best.entry.value in hints and not headers.efforts(numeric):
        doubts.append(f'"{best.entry.value}" is taken for the effort of each tow, by its values.')
    return best


def read_as_effort(profile: Profile, header: str, candidates: list[str]) -> Measurement:
    """The line for `header`, whose logarithm is the offset."""
    candidates = [header, *(each for each in candidates if each != header)]
    try:
        values = read_effort(profile.table, header, {})
    except InputError as error:
        return Measurement(to_complete("effort", header, str(error)), candidates)
    reason = f"From its name; {describe_values(values, '')}. Its logarithm is the offset."
    if others := candidates[1:]:
        reason += f" There is also {quoted(others)}."
    return Measurement(guess("effort", header, reason), candidates, values)


def _is_measured(profile: Profile, header: str) -> bool:
    """An "area" that is swept differs a little from tow to tow. That of a region is a code."""
    values = profile.numbers(header).dropna()
    is_steady = values.quantile(0.9) < 10 * values.quantile(0.1)
    if mentions("time", header):
        return bool(
            is_steady and values.max() <= 120 and values.quantile(0.9) < 2 * values.median()
        )
    is_code = profile.is_whole(header) and not mentions("volume", header)
    return bool(is_steady and not is_code and values.nunique() >= 10)


def _is_a_region(profile: Profile, header: str) -> bool:
    """Compilations give the area of the stratum under much the same name."""
    is_area = mentions(r"^area ?km2$", header)
    return is_area and bool(profile.numbers(header).median() > _LARGEST_TOW_KM2)


def _without_effort(profile: Profile, hints: list[str]) -> Measurement:
    # Whole numbers under "area" are the codes of regions, unless they are many and large.
    unclear = [each for each in hints if mentions("volume", each) or _may_be_area(profile, each)]
    if unclear:
        return ask_for_column("effort", unclear)
    reason = "No column looks like effort, so every tow counts alike. If one is, name it."
    return Measurement(guess("effort", "COLUMN", reason, enabled=False), hints)


def _may_be_area(profile: Profile, header: str) -> bool:
    is_code = profile.is_whole(header) and profile.numbers(header).median() < 1000
    return mentions("^area$", header) and not is_code
