"""What VUE, Fathom, OTN and GLATOS call the columns of detections and of releases."""

import re
from collections.abc import Mapping, Sequence

from habitat.errors import InputError
from habitat.surveys import Column
from habitat.surveys.columns import require_header
from habitat.tables import Table

Spellings = Mapping[str, Sequence[str]]

_TRANSMITTER = (
    *("transmitter", "Full ID", "tagName", "transmitter_id", "TAG_ID_CODE", "fieldNumber"),
    *("tag_id", "tag"),
)
_CODE_SPACE = ("code_space", "transmitter_codespace", "TAG_CODE_SPACE")
_TIME = (
    *("Date and Time (UTC)", "Device Time (UTC)", "dateCollectedUTC", "datecollected"),
    *("detection_timestamp_utc", "Date/Time", "timestamp"),
)
DETECTIONS: Spellings = {
    "time": (*_TIME, "time"),
    "transmitter": (*_TRANSMITTER, "ID"),
    "code_space": _CODE_SPACE,
    "station": ("station", "Station Name"),
    "receiver": ("receiver", "receiver_sn", "Receiver S/N", "Serial Number"),
}
RELEASES: Spellings = {
    "fish": ("fish", "ANIMAL_ID", "fish_id", "catalogNumber"),
    "transmitter": _TRANSMITTER,
    "code_space": _CODE_SPACE,
    "serial": ("serial", "TAG_SERIAL_NUMBER"),
    "date": ("UTC_RELEASE_DATE_TIME", "release_date", "date", "dateCollectedUTC", "datecollected"),
    "site": ("site",),
    "battery_days": ("battery_days", "EST_TAG_LIFE"),
    "activation_date": ("activation_date", "TAG_ACTIVATION_DATE"),
    "fate": ("fate",),
    "fate_date": ("fate_date",),
    "harvest_date": ("harvest_date", "glatos_caught_date"),
    "receiver": ("receiver",),
}


def header_key(header: str) -> str:
    """Letters and digits, less any remark in brackets, so that R's spellings match too."""
    key = re.sub(r"[^a-z0-9]", "", re.sub(r"\(.*\)", "", header.casefold()))
    return re.sub(r"(?<=time)(utc\d*|local)$|(?<=^animalid)floy.*", "", key)


def all_spellings(spellings: Spellings, declared: Mapping[str, Column]) -> list[str]:
    """The headers to hope for in a file."""
    return [each.name for each in declared.values()] + [
        header for name, several in spellings.items() if name not in declared for header in several
    ]


def known_headers(headers: Sequence[str], spellings: Spellings) -> dict[str, str]:
    """For each of our names that the `headers` hold, the first of its `spellings` among them."""
    by_key: dict[str, str] = {}
    for header in sorted(headers, key=lambda each: "utc" not in each.casefold()):
        by_key.setdefault(header_key(header), header)
    found = {
        name: [by_key[key] for key in map(header_key, several) if key in by_key]
        for name, several in spellings.items()
    }
    return {name: several[0] for name, several in found.items() if several}


def find_headers(
    table: Table, spellings: Spellings, declared: Mapping[str, Column]
) -> dict[str, str]:
    """As `known_headers`, but the user's `declared` columns come first."""
    given = {name: require_header(table, name, declared) for name in declared}
    others = [header for header in table.columns if header not in given.values()]
    return known_headers(others, spellings) | given


def check_has(table: Table, headers: Mapping[str, str], *names: str) -> None:
    """Raise unless one of the `names` has a header."""
    if not any(name in headers for name in names):
        raise InputError(
            f"{table.path.name} has no column that is known to hold the {' or '.join(names)}. "
            f'Name it, as in columns.{names[0]} = "NAME". The columns are: '
            f"{', '.join(table.columns[:30])}."
        )
