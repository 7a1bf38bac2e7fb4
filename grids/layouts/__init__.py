"""One adapter for each way of laying out a file. To add one, subclass Layout and list it here."""

from grids.layouts.base import Layout
from grids.layouts.cf import BottomFields
from grids.layouts.extract import Extract
from grids.layouts.fvcom import Fvcom
from grids.layouts.roms import Roms
from grids.layouts.schism import Schism
from grids.layouts.sgrid import Sgrid
from grids.layouts.ugrid import Ugrid
from grids.layouts.vims import Vims
from grids.layouts.z_levels import RomsOnDepths, ZLevels
from grids.stated import Stated
from grids.storage import File

__all__ = ["Layout", "layout_of"]

_LAYOUTS: tuple[type[Layout], ...] = (
    Extract,
    RomsOnDepths,
    Roms,
    Fvcom,
    Schism,
    Ugrid,
    Vims,
    ZLevels,
    BottomFields,
    Sgrid,
)


def layout_of(file: File, stated: Stated) -> Layout:
    """The first adapter that recognises `file`."""
    for layout in _LAYOUTS:
        if space := layout.find_space(file):
            return layout(file, space, stated)
    raise file.error(
        f"the layout is not one that can be read (dimensions: {', '.join(file.sizes)}). "
        f"Give one of: {'; '.join(layout.description for layout in _LAYOUTS)}."
    )
