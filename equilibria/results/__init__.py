"""The frozen records that the engine returns, and their text and HTML."""

from equilibria.results import printouts  # noqa: F401  Registers how each record prints.
