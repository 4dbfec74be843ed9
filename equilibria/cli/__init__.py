"""The command line: parse, call the library, display."""

from equilibria.cli.commands import app


def main() -> None:
    app(prog_name="equilibria")
