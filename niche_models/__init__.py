"""Generalised additive niche models."""
