"""Scenarios, the prediction kernel, the dask pipeline and the indices."""
