"""One adapter for each way of laying out a file. To add one, subclass Layout and list it here."""

from grids.layouts.base import Layout
from grids.layouts.regular import Regular
from grids.layouts.roms import Roms
from grids.netcdf import File

__all__ = ["Layout", "layout_of"]

_LAYOUTS: tuple[type[Layout], ...] = (Roms, Regular)


def layout_of(file: File) -> Layout:
    """The first adapter that recognises `file`."""
    for layout in _LAYOUTS:
        if space := layout.find_space(file):
            return layout(file, space)
    raise file.error(
        f"the layout is not one that can be read (dimensions: {', '.join(file.sizes)}). "
        f"Give {', or '.join(layout.description for layout in _LAYOUTS)}."
    )
