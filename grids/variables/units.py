"""The project's units, and conversions into them from the spellings that files use."""

import re
from functools import cache
from typing import NamedTuple

from grids.errors import GridError
from grids.storage import Header, Packing
from grids.variables.unit_grammar import measure, plain, split_number

STANDARD_UNITS = {"temperature": "degC", "salinity": "1", "oxygen": "mg/L", "depth": "m"}
_EXAMPLE_UNITS = {"temperature": "K", "salinity": "psu", "oxygen": "mmol/m3", "depth": "cm"}

MILLIGRAMS_PER_MILLIMOLE = 31.9988
MILLILITRES_PER_MILLIMOLE = 22.3916
SEAWATER_KILOGRAMS_PER_LITRE = 1.025


class Conversion(NamedTuple):
    """standard value = value x `scale` + `offset`. Report `assumption` unless it is empty."""

    scale: float = 1.0
    offset: float = 0.0
    assumption: str = ""


_MICROMOLAR = MILLIGRAMS_PER_MILLIMOLE / 1000
_PER_KILOGRAM = _MICROMOLAR * SEAWATER_KILOGRAMS_PER_LITRE
_DENSITY = "a seawater density of 1025 kg/m3"
_BY_MASS = "1 g/kg taken as 1 on the practical scale"
_TEOS = "TEOS-10's factor from g/kg to practical salinity, for sea salt of standard composition"
_MILLILITRE = MILLIGRAMS_PER_MILLIMOLE / MILLILITRES_PER_MILLIMOLE

_OFFERED = {
    "temperature": "degC, degF, K",
    "salinity": "psu, g/kg, kg/kg",
    "oxygen": "mg/L, mL/L, mmol/m3, mol/m3, umol/kg, mol/kg",
    "depth": "m, cm, feet, fathoms",
}
_TEMPERATURES = {
    "o?c|cel[sc]ius|centigrade|k@273.15": Conversion(),
    "o?f|fahrenheit": Conversion(5 / 9, -32 * 5 / 9),
    "o?k|kelvins?": Conversion(1, -273.15),
}
_PRACTICAL = re.compile(
    r"(psu|pss(19)?(78)?|practical(salinity)?(units?|scale)?((19)?78)?|ppth?|partsperthousand|‰"
    r"|permill?e?|[o0]/(oo|00)|nondimensional|dimensionless|unitless|none)+"
)
# What is measured, and per what -> how many of a usual unit make a base unit, and its worth.
_OXYGEN = {
    ("mass", "length3"): (1, Conversion()),
    ("mass", "mass"): (10**6, Conversion(SEAWATER_KILOGRAMS_PER_LITRE, assumption=_DENSITY)),
    ("amount", "length3"): (10**3, Conversion(_MICROMOLAR)),
    ("amount", "mass"): (10**9, Conversion(_PER_KILOGRAM, assumption=_DENSITY)),
    ("length3", "length3"): (10**3, Conversion(_MILLILITRE)),
    ("length3", "mass"): (
        10**9,
        Conversion(_MILLILITRE * SEAWATER_KILOGRAMS_PER_LITRE, assumption=_DENSITY),
    ),
}
# The endings of names such as "depth_ft" and "DO_mgL", without their separators.
_UNITS_IN_NAMES = {
    "temperature": {
        "(deg(rees)?)?(c|celsius)": "degC",
        "(deg(rees)?)?(f|fahrenheit)": "degF",
        "(deg(rees)?)?(k|kelvin)": "K",
    },
    "salinity": {"psu|ppt|pss(78)?": "psu"},
    "oxygen": {
        "mg(per)?l1?": "mg/L",
        "ml(per)?l1?": "mL/L",
        "umol(per)?kg1?": "umol/kg",
        "umol(per)?l1?|mmol(per)?m3|um": "mmol/m3",
    },
    "depth": {
        "m|met(er|re)s?": "m",
        "cm": "cm",
        "km": "km",
        "ft|feet": "feet",
        "fm|ftm|fathoms?": "fathoms",
    },
}
_ABSOLUTE = re.compile(r"(absolute|reference|preformed)[ _]salinity|\b(so|soce|sal|salt)_?abs\b")
_CONSERVATIVE = re.compile(r"conservative[ _]temp|\b((thetao|toce)_con|bigthetao|ct)\b")


def unit_conversion(variable: str, units: str) -> Conversion:
    """How to bring `variable`, given in `units`, to degC, practical salinity, mg/L or metres.

    Raises GridError for a unit that is not known; the caller adds the file and the place.
    """
    if variable not in _OFFERED:
        raise GridError(
            f'units cannot be converted for "{variable}", only for {", ".join(_OFFERED)}.'
        )
    if conversion := known_conversion(variable, units):
        return conversion
    raise GridError(
        f'"{units}" is not a known unit of {variable}. Use one of: {_OFFERED[variable]}.'
    )


@cache
def known_conversion(variable: str, units: str) -> Conversion | None:
    """As `unit_conversion` for one of the four quantities, with None for an unknown unit."""
    readers = {"temperature": _temperature, "salinity": _salinity, "oxygen": _oxygen}
    return readers.get(variable, _depth)(plain(units))


@cache
def split_units(variable: str, file_name: str) -> tuple[tuple[str, ...], str]:
    """The words of a name less any units that it ends with, and those units."""
    words = re.findall("[a-z0-9]+", plain(file_name))
    for start in range(1, len(words)):
        for ending, units in _UNITS_IN_NAMES[variable].items():
            if re.fullmatch(ending, "".join(words[start:])):
                return tuple(words[:start]), units
    return tuple(words), ""


def conversion_of(name: str, header: Header, units: str | None, notes: list[str]) -> Conversion:
    """The conversion to our units from `units`, or else from those that the file states.

    A quantity that has no standard units is left as it is.
    """
    if name not in STANDARD_UNITS:
        return Conversion()
    conversion = _by_units(name, header, units, notes)
    labels = " ".join([header.name, *map(header.text, ("standard_name", "long_name"))]).lower()
    # A user who states a practical unit overrules the file's label.
    is_overruled = units and not conversion.assumption
    if name == "salinity" and _ABSOLUTE.search(labels) and not is_overruled:
        import gsw

        conversion = Conversion(conversion.scale * float(gsw.SP_from_SR(1)), assumption=_TEOS)
    if name == "temperature" and _CONSERVATIVE.search(labels):
        notes.append(
            f'"{header.name}" is Conservative Temperature, and is used as it is. It is within '
            "0.2 degC of potential temperature at salinities of 33 to 37, but up to 1.5 degC "
            "above it in warm fresh water."
        )
    if conversion.assumption:
        notes.append(f'"{header.name}" is converted with {conversion.assumption}.')
    return conversion


def _by_units(name: str, header: Header, units: str | None, notes: list[str]) -> Conversion:
    stated = header.text("units")
    if units and stated and units != stated:
        notes.append(f'"{header.name}" is read in {units} as asked; the file says "{stated}".')
    is_unpacked_salinity = name == "salinity" and header.dtype.kind == "f"
    if is_unpacked_salinity and not units and abs(Packing.of(header).scale - 0.001) < 1e-9:
        raise GridError(
            f'"{header.name}" has a scale_factor of 0.001 on unpacked values, which in POP files '
            f"gives kg/kg whatever the units say. {units_remedy(name, header.name, 'kg/kg')}"
        )
    if not (units or stated) and (stated := split_units(name, header.name)[1]):
        notes.append(f'"{header.name}" is taken to be in {stated}, as its name says.')
    if not (units or stated):
        if name == "oxygen":
            raise GridError(f'"{header.name}" has no units. {units_remedy(name, header.name)}')
        if name != "salinity":
            notes.append(f'"{header.name}" has no units and is taken as {STANDARD_UNITS[name]}.')
        return Conversion()
    try:
        return unit_conversion(name, units or stated)
    except GridError as error:
        raise GridError(f"{error} {units_remedy(name, header.name)}") from error


def units_remedy(name: str, file_name: str, example: str = "") -> str:
    """The sentence that tells the user how to state a variable's units."""
    return (
        "State the true units in [grid.variables], for example: "
        f'{name} = {{ name = "{file_name}", units = "{example or _EXAMPLE_UNITS[name]}" }}'
    )


def _temperature(text: str) -> Conversion | None:
    size, text = split_number(text)
    text = re.sub(r"deg(ree)?s?|[°˚^ ,]|\(?(its|ipts)-?(90|68)\)?|\.(?!\d)", "", text)
    for spellings, conversion in _TEMPERATURES.items():
        if size and re.fullmatch(spellings, text):
            return conversion._replace(scale=conversion.scale * float(size))
    return None


def _salinity(text: str) -> Conversion | None:
    found = measure(text) if text else None
    if found and (found.of, found.per) == ("mass", "mass"):
        return Conversion(float(found.size * 1000), assumption=_BY_MASS)
    is_number = found and not (found.of or found.per) and found.size * 1000 in (1, 1000)
    is_named = _PRACTICAL.fullmatch(re.sub(r"[ .,()-]", "", text))
    return Conversion() if is_number or is_named or text == "-" else None


def _oxygen(text: str) -> Conversion | None:
    text = re.sub(r"^(ppm|parts per million)$", "mg/l", text)
    # "uM" is micromolar, though "uM/kg" is written for umol/kg.
    text = re.sub(r"^(u|m|n|micro|milli|nano) ?(m|molar)( o ?2)?$", r"\1mol/l", text)
    text = re.sub(r"^(u|micro)m(?=[ /])", "umol", text)
    text = re.sub(r"^(mg|ml|[um]mol)(l|kg|m)(?=\^?-\d)", r"\1 \2", text)
    # CROCO writes "mMol O m-3" for O2.
    found = measure(text.replace("mol o m", "mol m"))
    if not found or (found.of, found.per) not in _OXYGEN:
        return None
    inverse, conversion = _OXYGEN[found.of, found.per]
    return conversion._replace(scale=conversion.scale * float(found.size * inverse))


def _depth(text: str) -> Conversion | None:
    found = measure(text)
    is_length = found and (found.of, found.per) == ("length", "")
    return Conversion(float(found.size)) if found and is_length else None
