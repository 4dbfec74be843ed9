"""`equilibria --help` lists every command once, under a heading, with its whole summary."""

import pytest
import typer

from equilibria.cli.commands import app
from equilibria.cli.overview import HEADINGS

COMMANDS = typer.main.get_command(app).commands


def test_every_command_is_under_one_heading():
    assert sorted(name for names in HEADINGS.values() for name in names) == sorted(COMMANDS)


@pytest.mark.parametrize("columns", [50, 80, 200])
def test_no_summary_is_cut_off(cli, monkeypatch, columns):
    monkeypatch.setenv("COLUMNS", str(columns))
    shown = " ".join(cli("--help").out.split())
    for heading, names in HEADINGS.items():
        assert f"{heading}: " + " ".join(f"{name} {COMMANDS[name].help}" for name in names) in shown
    assert "--version Show the version." in shown
