"""Relative estuarine usage: an estuary's share of the catch in tows paired with the coast's."""

from habitat.usage.estimates import Usage, estimate_usage
from habitat.usage.trend import Trend, usage_trend

__all__ = ["Trend", "Usage", "estimate_usage", "usage_trend"]
