"""The command line: parse, call the library, display."""

import os

from equilibria.cli.commands import app


def main() -> None:
    os.environ["MPLBACKEND"] = "agg"  # Plots only go to files, and Jupyter passes on a backend that may be missing.
    app(prog_name="equilibria")
