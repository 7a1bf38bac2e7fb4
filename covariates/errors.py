"""The error for climate series that cannot be used as given."""


class SeriesError(ValueError):
    """A mistake in the user's series. The message names the file or series, and the remedy."""
