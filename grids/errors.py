"""The error for ocean-model and polygon files that cannot be used as given."""


class GridError(ValueError):
    """A mistake in the user's grid input. The message names the file and the remedy."""
