"""What a header says of the conditions, the effort and the identity of a tow."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from habitat.onboarding.survey.spelling import letters, matching, mentions, rank

_BOTTOM = "bottom|bott?|btm|seabed|seafloor|sb|b"
_FILLER = (
    "water|sea|w|dissolved|diss|mean|average|avg|ctd|station|tow|haul|set|in|per|u|at|der|hiprec|"
    "start|begin(ning)?|shoot(ing)?|hauling|end|ssta|esta|"
    "deg|degrees?|[cfk]|celsius|fahrenheit|kelvin|psu|ppt|pss|ppm|mg|ml|l|1|[um]?mol|kg|m3?|"
    "met(er|re)s?|cm|ft|feet|fathoms?|fm"
)
# For each covariate: its names, its abbreviations, and words that only hint at it.
_COVARIATES = {
    "temperature": ("temperature|temp|wtmp", "wt|bt|t", r"\btemp"),
    "salinity": ("salinity|salin|salt|sal", "sa|bs|s", r"\bsal(t|in\w*)?\b"),
    "oxygen": ("oxygen|oxy|doxy|do|o2", "ox", r"\b(oxy\w*|do|o2)\b"),
    "depth": ("depth", "dep|z", r"\bdepth"),
}
_NOT_BOTTOM_VALUE = (
    r"\b(s?surf\w*|sur|sfc|s|top|mid|s?air|secchi|sat\w*|pct|percent|flag|qc|code|strat\w*|zone|"
    r"class|bin|range|scaled\d?|log|method|system)\b|%"
)
_EFFORTS = (
    r"\beffort\b|swept|^area ?sw$|\barea ?(towed|trawled|fished|sampled|k?m2|ha)\b|"
    r"^(tow|haul|trawl|seine) area\b",
    r"\b(tow|haul|sample|seine) vol(ume)?\b|\bvol(ume)? (filt\w*|sampled|towed|m3)\b",
    r"^(n |no |num |number |total )?(of )?(hooks?|traps|pots)( (count|set|fished|no|num|number))?$",
    r"duration|\bdur\b|(?<!lat )(?<!lon )(?<!itude )\bminutes\b|^min fish$|"
    r"\b(soak|tow|haul) (min|mins|hours)\b|\bsoak time\b",
    r"distance (towed|fished)|\b(tow|haul) (dist\w*|length)|^dist(ance)?( k?m| nmi?)?$",
)
RATE = (
    r"\b[cnwb]pu[ea]\b|cpu[ea]|density|\bdens\b|\bper\b(?! (tow|haul|set))|kg(km2|ha)\b|"
    r"(/|\b(kg|g|n|no|num|ind|wgt|wt)) (\d+ ?)?(k?m[23]?|ha|hectare|hr?|hour|min|minute)\b"
)
_NAMED = r"( (id|identifier|no|nr|num|number|name|code|key|join|#))*"
_TOW = "tow|haul|trawl|set|event|sample|collection|fishing event|seine|drag|deployment|operation"
# What may be part of the name of a tow, from the most to the least telling.
IDENTIFIERS = (
    rf"^(unique )?({_TOW})( row)?{_NAMED}$",
    rf"^(sv )?(cruise6?|survey|mission|trip|campaign){_NAMED}$",
    rf"^(p )?(station|sta|stn|st|site|transect){_NAMED}$",
    r"^(unique )?(id|uid|key)$",
    r"^(\w+ )?(year|yr|yyyy)$",
    rf"^(sv )?(vessel|ship|boat|country|srvy|source|project|program|quarter|season){_NAMED}$",
    r"\bdate|date\b|\btimestamp\b|^mo day yr$",
    r"^(\w+ )?(month|mo|day)$",
    rf"^(sv )?(rep|replicate|round|pass|visit|cast|gear|method|net|strat|stratum|area|region|"
    rf"location){_NAMED}$",
    r"^((start|tow|set|sample|shoot|shooting) )?time( (start|shot|mil|utc|local))?$",
    r"\b((dec)?[sed]?(lat|lon)(dd)?|latitude|longitude|easting|northing)\b|^[xy]$|"
    r"\b[sed]?long( (start|end|dd|deg))?$",
)
TOW, CRUISE, STATION, ID, YEAR, SOURCE, DATE, DAY, GEAR, TIME, PLACE, UNKNOWN = range(12)
_STAMP = (
    r"calculat|modif|updat|creat|\bentered|\bentry|\bload|upload|download|export|extract|edit|"
    r"insert|process|identified|publish|submi|version|access|\bqa|\bqc|review|interpreted|audit"
)


@dataclass(frozen=True)
class Candidates:
    """The likeliest `headers` for something. Unless they are `sure`, they only hint at it."""

    headers: list[str]
    sure: bool = True

    @property
    def choice(self) -> str | None:
        """The one header that it is safe to guess."""
        return self.headers[0] if self.sure and len(self.headers) == 1 else None


def covariate_candidates(name: str, headers: list[str]) -> Candidates:
    """The column of a covariate. "Bottom temp" is preferred to "temp", and that to "T"."""
    names, short, hint = _COVARIATES[name]
    # A bottom trawl's sensors are at the bottom, but its own depth is that of its headline.
    bottom = f"(?:{_BOTTOM}{'|gear' * (name != 'depth')})"
    filler, either = f"(?:{_FILLER})*", f"({names}|{short})"
    patterns = (
        f"{filler}({bottom}{filler}{either}|{either}{filler}{bottom}){filler}"
        + "|sbt" * (name == "temperature"),
        f"{filler}({names}){filler}",
    )
    for pattern in patterns:
        if found := [each for each in headers if re.fullmatch(pattern, letters(each))]:
            return Candidates(found)
    if found := matching(f"^({short})( ({_FILLER}))*$", headers):
        return Candidates(found)
    hints = matching(hint, headers)
    return Candidates([each for each in hints if not mentions(_NOT_BOTTOM_VALUE, each)], sure=False)


def says_bottom(header: str) -> bool:
    """Whether a header says that its reading was taken at the bottom."""
    return bool(re.search(r"bot|btm|seabed|seafloor|gear|^s?b|b$", letters(header)))


def headers_mentioning(name: str, headers: Iterable[str]) -> list[str]:
    """Every header that mentions the covariate `name`, at whatever level and in whatever units."""
    return matching(_COVARIATES[name][2], headers)


def is_condition(header: str) -> bool:
    """Whether a header mentions a covariate or the effort, which a tow has one value of."""
    hints = [hint for _, _, hint in _COVARIATES.values()]
    return mentions("|".join(hints), header) or bool(efforts([header]))


def efforts(headers: Iterable[str]) -> list[list[str]]:
    """The headers of each kind of effort: swept area, volume, hooks, duration and distance."""
    others = rf"^(log|ln)|{RATE}|\b(catch|abundance|caught|strat\w*|units?|code|id|flag)\b"
    plain = [each for each in headers if not mentions(others, each)]
    return [found for pattern in _EFFORTS if (found := matching(pattern, plain))]


def effort_candidates(headers: Iterable[str]) -> Candidates:
    """The column of the best kind of effort. "Area" alone is only a hint: it may be a region."""
    every = list(headers)
    if found := efforts(every):
        return Candidates(found[0])
    return Candidates(matching(r"^area$|^(tow|haul) time$|^volume", every), sure=False)


def identifier_kind(header: str) -> int:
    """Which of TOW, CRUISE and so on a header names, or else UNKNOWN."""
    return UNKNOWN if is_stamp(header) else rank(IDENTIFIERS, header)


def date_candidates(headers: list[str]) -> Candidates:
    """Headers that mention a date."""
    return Candidates(matching(r"date\b|\bdate|^time(stamp)?$", headers))


def is_stamp(header: str) -> bool:
    """Whether a header tells when a database handled a row, and not when the tow was made."""
    return mentions(_STAMP, header)


def is_rate(header: str) -> bool:
    """Whether a catch has already been divided by its effort."""
    return mentions(RATE, header)
