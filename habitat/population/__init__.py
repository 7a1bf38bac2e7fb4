"""Mortality, movement and life history. The study file runs them; these simulate their data."""

from habitat.population.simulation import simulate_tags, simulate_telemetry

__all__ = ["simulate_tags", "simulate_telemetry"]
