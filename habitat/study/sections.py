"""The table of the sections that stand apart from the habitat models, in the order that they run.

To add a section, write its folder in `habitat/sections`, and give it a line here.
"""

from collections.abc import Callable, Iterator
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, NamedTuple

from habitat.sections.common.keys import Analysis

if TYPE_CHECKING:
    from habitat.sections.common.context import Reading


class Entry(NamedTuple):
    """The section [`name`], whose keys are the class `keys` in the keys.py of its `folder`.

    It is run by `run_NAME(keys, context, **needs)` in the folder's run.py. A need is another
    section's name, for its keys, or NAME_results, for what that one's runner returned. If it
    `has_tables`, `inspect_NAME(keys, context)` in its inspection.py yields their readings.
    """

    name: str
    folder: str
    keys: str
    needs: tuple[str, ...] = ()
    has_tables: bool = True

    def key_class(self) -> Any:
        """Its subclass of `Analysis`."""
        found = resolve_name(f"habitat.sections.{self.folder}.keys:{self.keys}")
        if not issubclass(found, Analysis):
            raise TypeError(f"{self.keys} must inherit from Analysis, as [{self.name}] is listed.")
        return found

    def runner(self) -> Callable[..., Any]:
        """Imported only now, so that a study pays only for the sections that it has."""
        run: Callable[..., Any] = resolve_name(
            f"habitat.sections.{self.folder}.run:run_{self.name}"
        )
        return run

    def inspector(self) -> Callable[..., Iterator["Reading"]]:
        """Imported only now, as the runner is."""
        inspect: Callable[..., Iterator[Reading]] = resolve_name(
            f"habitat.sections.{self.folder}.inspection:inspect_{self.name}"
        )
        return inspect


SECTIONS = (
    Entry("usage", "usage", "UsageSection"),
    Entry("tags", "tags", "TagsSection"),
    Entry("telemetry", "tags.telemetry", "TelemetrySection"),
    Entry("movement", "tags.movement", "MovementSection"),
    Entry("growth", "life_history.growth", "GrowthSection"),
    Entry(
        "per_recruit",
        "life_history.per_recruit",
        "PerRecruitSection",
        ("growth_results",),
        has_tables=False,
    ),
    Entry("catch_curve", "life_history.catch_curve", "CatchCurveSection"),
    Entry("abundance_index", "life_history.abundance_index", "AbundanceSection"),
    Entry("winter_kill", "winter_kill", "WinterKillSection", ("grid", "scenarios")),
    Entry("drivers", "drivers", "DriversSection", ("grid",)),
)
