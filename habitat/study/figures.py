"""The figures of a run."""

from collections.abc import Mapping

from habitat.files import safe_name
from habitat.report import plot_residuals, plot_response_curves
from habitat.report.style import save_figure
from habitat.study.account import Account
from habitat.study.fitting import Fitted


def draw_figures(title: str | None, fits: Mapping[str, Fitted], account: Account) -> None:
    """Stage each species' response curves and residuals."""
    for done, (name, fitted) in enumerate(fits.items()):
        account.progress("Drawing", done, len(fits))
        for kind, plot in {"curves": plot_response_curves, "residuals": plot_residuals}.items():
            path = account.staging.path(f"figures/{kind}_{safe_name(name)}.png")
            save_figure(plot(fitted.model, fitted.tows), path, title)
    account.progress("Drawing", len(fits), len(fits))
