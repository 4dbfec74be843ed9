"""The list of commands in `equilibria --help`: under headings, and with each summary in full."""

from typing import Any

from typer.core import TyperGroup

HEADINGS = {
    "Solve one game": ("solve", "compare", "check", "evolve"),
    "Vary the parameters": ("sweep", "recover", "sensitivity", "tune", "regions"),
    "Formulas and reports": ("characterize", "derive", "report"),
    "Games and files": ("list", "describe", "export", "reproduce"),
}


class GroupedCommands(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))  # So that the summaries line up across the headings.
        for heading, names in HEADINGS.items():
            with formatter.section(heading):
                formatter.write_dl([(name.ljust(width), self._summary(name)) for name in names])

    def _summary(self, name: str) -> str:
        return (self.commands[name].help or "").partition("\n\n")[0]
