"""What a header says of species and of the amounts caught."""

from habitat.onboarding.survey import headers
from habitat.onboarding.survey.spelling import mentions

COUNT = (
    r"\b(catch|count|counts|abundance|abund|caught|cnt|individuals|quantity|frequency|freq)\b|"
    r"^((total|tot|exp|expanded|col|fish|raised) )?(n|no|nb|num|numbers?)"
    r"( (total|tot|(of )?fish|(at )?(len|length|lngt)|in (the )?haul|collected))?$"
)
WEIGHT = r"\b(weight|wgt|biomass|kg)\b|\b(catch|tot|total|exp) wt\b"
PRESENCE = r"^(is )?(present|presence|presence absence|pres|pa|occurrence|encounter|detected)$"
LENGTH = r"\b(length|len|lngt|size|[fts]l|width|age)\b"
PART_OF_CATCH = (
    r"\b(sex|gender|stage|maturity|mat|category|cat|class|partition|fraction|sub sample|"
    r"subsample|disposition|mark|marked|race|run|dead|codend|group)\b"
)
_NOT_AN_AMOUNT = (
    r"\b(id|code|join|vessel|gear|door|net (no|num|number)|(sub ?)?sample (weight|wgt|wt|count)|"
    r"sub (weight|wgt|wt)|(mean|avg|average|median|max|min|individual|ind) (weight|wgt|wt)|"
    r"species count|hooks?|traps?|pots?|sex|flag|units?|method|type|measured|processed|"
    r"sub ?sampled|factor|ratio|log\d*|ln|sqrt|scaled|se|sd|cv|var|meter|flow ?meter)\b"
)
_NOT_A_CATCH = (
    r"\b(id|code|key|row|index|record|obs|unnamed|flag|qc|richness|diversity|species|taxa|fid|"
    r"objectid|year|yr|yy|yyyy|month|mo|mm|day|dd|doy|yday|julian|week|quarter|season|date|time|"
    r"hour|hh|min|minute|lat\w*itude|lat|lon|longitude|easting|northing|utm|"
    r"station|site|strat\w*|region|zone|area|grid|cruise6?|survey|vessel|gear|tow|haul|set|event|"
    r"sample|replicate|rep|length|age|sex|width|speed|spd|distance|dist|heading|direction|dir|wind|"
    r"tide|tidal|current|weather|cloud|rain|rainfall|precip\w*|prcp|ph|turbidity|turb|ntu|secchi|"
    r"chl\w*|conductivity|cond|ec|pressure|press|baro\w*|humidity|visibility|light|"
    r"sst|sss|surface|surf|bottom|air|sediment|substrate|slope|beaufort|sea ?state|waves?|swell|"
    r"lunar|(moon ?)?phase|day ?night|(hyp|an)oxi[ac]|pct|percent|nh4|no[23x]|po4|tss|"
    r"nitr[ai]te|ammoni(a|um)|nitrogen|phosph(ate|orus)|silicate|solids|microcystis|"
    r"warp|wire|cable|spread|opening|height|mesh|course|bearing|performance|valid\w*|status|"
    r"quality|offset|fold|cover|rugosity|elevation|discharge|flow|velocity|volume|vol)\b|%"
    r"|^((start|end|mid|dec) )?long( (start|end|mid|dd|deg\w*|[ew]))?$|^moon$"
    r"|^[xy]( ?(k?m|\d+))?$|^(dec)?(lat|lon)(dd|deg)?$|^s(temp|sal|do)$"
)
# A wide table may split a species by age, as in "Striped Bass age-0".
_AGE_GROUP = r"^[^\W\d]{3,}.* age ?\d$"
_AMOUNT_ONLY = (
    r"^((catch|count|abundance|n|no|num|number|weight|wgt|wt|biomass|density|dens|[nw]?cpu[ea]|"
    r"kg|g|per|/|#|k?m[23]|ha|hr?|hour|tow|haul|caught)( |$))+$"
)
_SPECIES = (
    r"^((species|english|accepted|valid|logged|taxon|fish) )*"
    r"((common|com|scientific|sci|latin|species|taxon|vernacular|accepted) )+name( accepted)?$|"
    r"^(species|taxon|taxa|common|scientific|spp|spp? ?name|organism)$"
)
_SPECIES_HINT = (
    r"^name$|\b(species|spec|spp?|taxon|taxa|organism|aphia|tsn|itis|sid)\b|^(bio|alpha|fish) "
    r"(code|bgs)$|\b(common|scientific|sci|latin) name\b"
)
_NOT_THE_SPECIES = (
    r"\b(kingdom|phylum|class|order|family|genus|subgenus|rank|authors?(hip)?|group|guild|sex|"
    r"gender|stage|maturity|length|size|age|category|partition|confidence|comments?|notes?|"
    r"remarks?|flag|status|units?|method|gear|net|vessel|type|weight|wgt|count|total|recorded|"
    r"richness|target|time|date|observer|crew|recorder|tide|weather|disposition|condition|mark|"
    r"race|dead|basis|level|layer|position|side|period|day|night|n|number)\b"
)


def is_species_header(header: str) -> bool:
    """Whether a header can only mean the species of a long table."""
    return mentions(_SPECIES, header)


def hints_at_species(header: str) -> bool:
    """Whether a header may mean the species, by name or by code."""
    return is_species_header(header) or (mentions(_SPECIES_HINT, header) and may_be_species(header))


def may_be_species(header: str) -> bool:
    """Whether a header names nothing else, such as the sex, the family or the station."""
    is_other = mentions(_NOT_THE_SPECIES, header) or headers.is_stamp(header)
    return not is_other and headers.identifier_kind(header) == headers.UNKNOWN


def is_catch_header(header: str) -> bool:
    """Whether a header mentions a count, a weight or a catch rate."""
    is_amount = not mentions(rf"{_NOT_AN_AMOUNT}|\b(water|sea ?water|sigma)\b", header)
    return is_amount and mentions(rf"{COUNT}|{WEIGHT}|cpu[ea]|\bdens(ity)?\b", header)


def is_amount_only(header: str) -> bool:
    """Whether a header names an amount and no species, as in a table of one species."""
    return mentions(_AMOUNT_ONLY, header)


def is_other_header(header: str) -> bool:
    """Whether a header mentions a name, a time, a place, the gear or the water."""
    if mentions(_AGE_GROUP, header):
        return False
    return mentions(f"{_NOT_A_CATCH}|{_NOT_AN_AMOUNT}", header) or headers.is_condition(header)
