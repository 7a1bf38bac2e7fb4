"""The sections on mortality, movement and life history: their keys, tables and chapters."""
