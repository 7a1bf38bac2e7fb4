"""The figures of a run."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from habitat.files import safe_name
from habitat.report import plot_residuals, plot_response_curves
from habitat.report.style import save_figure
from habitat.study.account import Account
from habitat.study.fitting import Fitted
from habitat.suitability.results import Results

Section = Literal["index", "maps", "hypoxia", "zones", "sweeps", "novelty", "models"]


@dataclass(frozen=True)
class Drawn:
    """A staged figure, such as "figures/index.png". The `caption` says how to read it."""

    file: str
    section: Section
    species: str | None
    caption: str


def draw_figures(
    title: str | None, fits: Mapping[str, Fitted], results: Results | None, account: Account
) -> list[Drawn]:
    """Stage every figure that applies."""
    drawn = []
    for done, (name, fitted) in enumerate(fits.items()):
        account.progress("Drawing", done, len(fits))
        for kind, plot in {"curves": plot_response_curves, "residuals": plot_residuals}.items():
            file = f"figures/{kind}_{safe_name(name)}.png"
            save_figure(plot(fitted.model, fitted.tows), account.staging.path(file), title)
            drawn.append(Drawn(file, "models", name, f"The model's {kind}."))
    account.progress("Drawing", len(fits), len(fits))
    return drawn
