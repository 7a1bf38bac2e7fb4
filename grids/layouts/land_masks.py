"""Which cells of a CF file are water, and how many levels deep, by its mask."""

import re
from typing import NamedTuple

import numpy as np

from grids.layouts.stacks import Stack
from grids.storage import File, Floats, Header, Indices, Mask, Packing

_AGREEMENT = 0.9
_KINDS = ("sea_binary_mask", "land_binary_mask")
# The number of each cell's deepest wet level, counted from 1: NEMO, POP, MOM5 and Copernicus.
_COUNT_NAMES = ("bottom_level", "mbathy", "kmt", "deptho_lev")
# In order of trust. NEMO's tmaskutil drops rows that it takes for copies, so it comes late.
_MASK_NAMES = (
    "water|mask|mask_rho|mask_land_sea|wet|t_?mask|maskc|hfacc",
    "|".join(_COUNT_NAMES),
    "(land|sea|ocean|water|wet|ls|land_?sea|sea_?land)_?(binary_)?mask|lsm|mask_?t|maskinc",
    "sftof|top_level|tmaskutil",
)
_WATER_WORDS = re.compile(r"(open_|sea_?)?(water|sea|ocean|wet)(_points?|_cells?)?")
_LAND_WORDS = re.compile(r"(dry_)?land(_points?|_cells?)?")
_LAND_IS_ONE = re.compile(
    r"(?<![\d.])\b(1|one) ?([=:]|for|on|over|if|is) ?land|\bland ?[=:(] ?(1|one)\b(?! ?[=:])"
)
_LAND_IS_ZERO = re.compile(
    r"(?<![\d.])\b(0|zero) ?([=:]|for|on|over|if|is) ?land|\bland ?[=:(] ?(0|zero)\b(?! ?[=:])"
)


class LandMask(NamedTuple):
    """`wet_levels` reach from the first level to the bed, of all the `levels` (0 if unknown)."""

    water: Mask
    wet_levels: Indices | None
    levels: int


def find_land_mask(file: File, space: tuple[str, ...], notes: list[str]) -> LandMask | None:
    """The most trusted mask, with the levels of the first that gives any."""
    ranked = sorted(filter(is_land_mask, file.variables.values()), key=_rank)
    stacks = [stack for header in ranked if (stack := Stack.of(file, header, space))]
    if not stacks:
        return None
    found = _read(stacks[0], notes)
    deep = [each for each in stacks if each.level or each.header.name.lower() in _COUNT_NAMES]
    if deep and found.wet_levels is None:
        return _read(deep[0], [])._replace(water=found.water)
    return found


def is_land_mask(header: Header) -> bool:
    """Whether a variable's name or attributes say that it tells land from water."""
    return _rank(header) <= len(_MASK_NAMES)


def is_reversed(water: Mask, has_data: Mask) -> bool:
    """Whether nearly all of a mask's land has data, and nearly none of its water."""
    if water.all() or not water.any():
        return False
    return bool(has_data[~water].mean() > _AGREEMENT > 1 - _AGREEMENT > has_data[water].mean())


def reversal_note(field: str) -> str:
    """What to tell the user of a mask that `field` contradicts."""
    return f'The land mask is reversed, since "{field}" has data only on its land.'


def _rank(header: Header) -> int:
    name = header.name.lower()
    rank = next((n for n, names in enumerate(_MASK_NAMES) if re.fullmatch(names, name)), None)
    if header.text("standard_name") in _KINDS:
        return min(1, 1 if rank is None else rank)
    meanings = _flags(header)[0]
    is_flagged = any(map(_LAND_WORDS.fullmatch, meanings)) and any(
        map(_WATER_WORDS.fullmatch, meanings)
    )
    return len(_MASK_NAMES) + (not is_flagged) if rank is None else rank


def _read(stack: Stack, notes: list[str]) -> LandMask:
    name = stack.header.name
    if name.lower() in _COUNT_NAMES and not stack.level:
        notes.append(f'"{name}" is taken as the number of wet levels, with 0 on land.')
        levels = np.nan_to_num(next(stack.maps())).clip(0).astype(np.intp)
        return LandMask(levels > 0, levels, 0)
    wet = np.array([_is_wet(stack.header, values, notes) for values in stack.maps()])
    if not stack.level:
        is_doubtful = _has_one_on_land(stack.header) and not any(_flags(stack.header))
        if is_doubtful and (field := _contradicting_field(stack, wet[0])):
            notes.append(reversal_note(field))
            wet = ~wet
        return LandMask(wet[0], None, 0)
    has_axis = stack.level in stack.file.variables
    depths = np.abs(stack.file.values(stack.level)) if has_axis else np.zeros(1)
    if depths[0] > depths[-1]:
        wet = wet[::-1]
    if wet[-1].sum() > wet[0].sum():
        wet = ~wet if has_axis else wet[::-1]
        notes.append(f'"{name}" is reversed, since it would have more water below than above.')
    # Under an ice shelf the first levels are not wet.
    water = np.asarray(wet.any(axis=0))
    return LandMask(water, np.where(water, len(wet) - wet[::-1].argmax(axis=0), 0), len(wet))


def _contradicting_field(mask: Stack, water: Mask) -> str | None:
    """The first of the file's fields that has data only on land. "Land mask" means either."""
    for header in mask.file.variables.values():
        dimensions = header.dimensions
        is_field = header.text("units") not in ("", "1", "m") and not is_land_mask(header)
        if dimensions[-2:] != mask.space or not is_field:
            continue
        stored = mask.file.stored(header.name, (*[0] * (len(dimensions) - 2), slice(None)))
        if is_reversed(water, np.abs(Packing.of(header).unpack(stored, np.float32)) > 0):
            return header.name
    return None


def _is_wet(header: Header, values: Floats, notes: list[str]) -> Mask:
    if (flagged := _by_flags(header, values)) is not None:
        return flagged
    land = _has_one_on_land(header)
    if header.text("standard_name") not in _KINDS:
        notes.append(f'"{header.name}" is taken as the land mask, with {int(land)} on land.')
    if land:
        return ~(values >= 0.5) if not (values == 0).any() else values < 0.5
    # MITgcm's hFacC is the wet share of a level's thickness, however small.
    least = {"hfacc": 0, "sftof": 50 if (values > 1).any() else 0.5}.get(header.name.lower(), 0.5)
    return values > least


def _by_flags(header: Header, values: Floats) -> Mask | None:
    """Water by CF's flags, in which a meaning holds where value & mask is its flag value."""
    meanings, flags, bits = _flags(header)
    if not any(_LAND_WORDS.fullmatch(each) or _WATER_WORDS.fullmatch(each) for each in meanings):
        return None
    known = np.isfinite(values)
    codes = np.where(known, values, 0).round().astype(np.int64)
    land, water, other = np.zeros((3, *values.shape), bool)
    for meaning, flag, bit in zip(meanings, flags, bits, strict=True):
        kind = water if _WATER_WORDS.fullmatch(meaning) else other
        kind = land if _LAND_WORDS.fullmatch(meaning) else kind
        kind |= codes & bit == flag
    if not any(map(_LAND_WORDS.fullmatch, meanings)):
        return np.asarray(known & water)
    names_water = any(map(_WATER_WORDS.fullmatch, meanings))
    return np.asarray(known & ~land & (water | other | (not names_water)))


def _flags(header: Header) -> tuple[list[str], list[int], list[int]]:
    """The meanings, and each one's value and bits. ROMS and CROCO write option_0 and option_1."""
    meanings = re.findall(r"[^\s,]+", header.text("flag_meanings").lower())
    flags, bits = (
        [int(float(n)) for n in re.findall(r"-?\d+\.?\d*", header.text(key))]
        for key in ("flag_values", "flag_masks")
    )
    if not meanings and header.text("option_0") and header.text("option_1"):
        meanings, flags = [header.text(f"option_{n}").lower() for n in (0, 1)], [0, 1]
    flags, bits = flags or bits, bits or [-1] * len(flags)
    return (meanings, flags, bits) if len(meanings) == len(flags) == len(bits) else ([], [], [])


def _has_one_on_land(header: Header) -> bool:
    words = "; ".join(map(header.text, ("long_name", "comment", "description"))).lower()
    if _LAND_IS_ONE.search(words) or _LAND_IS_ZERO.search(words):
        return not _LAND_IS_ZERO.search(words)
    if (kind := header.text("standard_name")) in _KINDS:
        return kind == "land_binary_mask"
    return bool(re.fullmatch("land_?(binary_)?mask", header.name.lower()))
