"""Mixed play on intervals, for two players who move at once."""
