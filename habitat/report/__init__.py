"""Figures. Each function draws on the Figure that it is given, or a new one, and returns it."""

from habitat.report.models import plot_residuals, plot_response_curves

__all__ = ["plot_residuals", "plot_response_curves"]
