"""The home of climate series. It has no public names yet."""

__all__: list[str] = []
