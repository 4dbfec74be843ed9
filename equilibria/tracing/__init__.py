"""Running a user's unchanged NumPy code on something other than numbers: on enclosures, and on symbols."""
