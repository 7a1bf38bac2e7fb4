"""Latitudes and longitudes as agencies write them, and which of a table's columns hold them."""
