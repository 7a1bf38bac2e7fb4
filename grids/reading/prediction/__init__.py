"""Prediction grids that are no model's output: GeoTIFFs and tables of cells."""
