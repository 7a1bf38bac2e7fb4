"""Whether what was read looks like a sea bed. Nothing here changes a value."""
