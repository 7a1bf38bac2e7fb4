"""The files that `habitat extract` writes."""

from pathlib import Path

from grids.errors import GridError
from grids.netcdf import File

FORMAT_VERSION = 1
MARK = {"format": "estuary-habitat extract", "format_version": FORMAT_VERSION}


def is_extract(path: Path) -> bool:
    """Whether `path` is an extract, of any version."""
    try:
        with File(path) as file:
            return str(file.attributes.get("format")) == MARK["format"]
    except GridError:
        return False
