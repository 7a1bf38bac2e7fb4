"""Every check of a grid that needs nothing but the grid."""

from grids.checks.areas import area_doubts
from grids.checks.levels import level_doubts
from grids.checks.sample import Doubt, Sample
from grids.checks.values import value_doubts


def grid_doubts(sample: Sample) -> list[Doubt]:
    """What suggests that the files were misread, each with its likely cause and its remedy."""
    return [*value_doubts(sample), *area_doubts(sample), *level_doubts(sample)]
